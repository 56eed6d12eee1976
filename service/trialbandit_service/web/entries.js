// The fields of one entry in each of a study's four lists. Names and labels that the service made
// up are left out, as they would be wrong once a setting is changed.

import { element } from "./dom.js";
import { field } from "./fields.js";

function scenario(entry, catalog) {
  const given = typeof entry === "string" ? { name: entry } : { ...entry };
  if (/^[\d.e-]+( vs [\d.e-]+)+(, (delay|drift) \S+)*$/.test(given.name)) delete given.name;
  const named = (name) => catalog.scenarios.find((known) => known.name === name?.trim().toUpperCase());
  const name = field("name", "Name", given.name, { kind: "text", hint: "or S1 … S12" });
  const success = field("success", "Success per arm, control first", given.success, { long: true });
  const n = field("n", "Patients (one size or several)", given.n, { long: true });
  const hint = () => {
    const known = named(name.lastChild.value);
    success.lastChild.placeholder = known ? known.success.join(", ") : "such as 0.3, 0.5";
    n.lastChild.placeholder = known ? known.n : "such as 200";
  };
  name.addEventListener("input", hint);
  hint();
  return [name, success, n, ...catalog.scenario_options.map((known) => parameter(known, given))];
}

function parameter({ name, description, default: usual }, given) {
  const changed = JSON.stringify(given[name]) !== JSON.stringify(usual);
  const label = name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  const kind = name === "label" ? "text" : "numbers";
  return field(name, label, changed ? given[name] : null, { kind, hint: usual, title: description });
}

function design(entry, catalog) {
  const given = typeof entry === "string" ? { rule: entry } : { ...entry };
  const rule = catalog.rules.find((known) => known.name === given.rule) ?? catalog.rules[0];
  if (given.label === rule.name || /^\w+ \(\w+=/.test(given.label)) delete given.label;
  const choices = catalog.rules.map(({ name, description }) => [name, `${name}: ${description.split(":")[0]}`]);
  const choice = field("rule", "Rule", rule.name, { kind: choices });
  const options = catalog.design_options.map((known) => parameter(known, given));
  const open = options.some((label) => label.lastChild.value);
  const more = element("div", { className: "row" }, ...options);
  return [
    choice,
    ...rule.parameters.map((known) => parameter(known, given)),
    element("details", { open }, element("summary", {}, "Prior, burn-in and blocks"), more),
  ];
}

const FORMS = [
  ["equal", "These rates, in all arms"],
  ["experimental", "These rates, in experimental arms"],
  ["control", "These rates, in the control"],
  ["each", "Every combination of these rates"],
  ["outcome", "A rate per arm and outcome"],
];

function missingness(entry, catalog) {
  let given = entry;
  if (typeof entry === "number") given = { sweep: entry };
  if (Array.isArray(entry)) given = { on_success: entry, on_failure: entry };
  const byOutcome = given.arms ? given.arms === "outcome" : "on_success" in given || "on_failure" in given;
  const form = field("arms", "Missing", byOutcome ? "outcome" : given.arms, { kind: FORMS });
  if (!byOutcome) {
    return [form, field("sweep", "Rates", given.sweep, { hint: "such as 0, 0.2, 0.4", long: true })];
  }
  return [
    form,
    field("on_success", "On success, per arm", given.on_success, { hint: 0, long: true }),
    field("on_failure", "On failure, per arm", given.on_failure, { hint: 0, long: true }),
  ];
}

function imputation(entry, catalog) {
  const given = typeof entry === "string" ? { method: entry } : entry;
  const known = catalog.imputation.find(({ name }) => name === given.method) ?? catalog.imputation[0];
  const method = field("method", "Method", known.name, { kind: catalog.imputation.map(({ name }) => name) });
  const initial = known.name === "mean" ? [field("initial", "Initial value", given.initial, { hint: 0.5 })] : [];
  return [method, ...initial, element("p", { className: "quiet" }, known.description)];
}

const asMissingness = ({ arms, ...rates }) => (arms === "outcome" ? rates : { sweep: rates.sweep ?? 0, arms });

export const LISTS = {
  scenarios: { title: "Scenarios", one: "scenario", fields: scenario },
  designs: { title: "Designs", one: "design", fields: design },
  missingness: { title: "Missing outcomes", one: "pattern", fields: missingness, toEntry: asMissingness },
  imputation: { title: "Imputation", one: "method", fields: imputation },
};
