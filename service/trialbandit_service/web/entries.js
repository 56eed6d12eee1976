// The fields of each part of a study. The catalog says which settings there are; this lays them out.

import { element } from "./dom.js";
import { explained, field, fold, replacedBy } from "./fields.js";

// What typing a setting into a box needs, beyond what the catalog says of it.
const TYPING = {
  name: { kind: "text", long: true },
  label: { kind: "text" },
  arm_names: { kind: "names", long: true, hint: "such as placebo, drug" },
  seed: { hint: "random" },
  failure: { hint: "such as 0.3, 0.2" },
  ratio: { hint: "such as 1:2" },
  posterior_draws: { hint: "exact" },
  control_share: { kind: "numbers", hint: "the rule's" },
  stopping: { kind: "object" },
  looks: { hint: "such as 100, 200", description: "Numbers of patients followed up, or fractions of n. A final look at n is always added." },
  z: { description: "One number, or one per look with the final one. Write none for no bound at a look." },
  probability: { description: "A posterior probability, if the test below is the posterior one or there is no control. Otherwise 1 less a one-sided p-value." },
  missing: { hint: "Left out, by default" },
  critical_value: { hint: "nominal" },
  null_success: { hint: "the control's" },
};

const fields = (settings, given, prefix = "") =>
  settings.map((setting) => field({ ...setting, ...TYPING[setting.name], name: prefix + setting.name }, given));

const group = (title, ...parts) => element("fieldset", { className: "group" }, element("legend", {}, title), ...parts);
const note = (text) => element("p", { className: "quiet" }, text);
const among = (settings, ...names) => [true, false].map((is) => settings.filter(({ name }) => names.includes(name) === is));

function scenario(given, catalog) {
  const [name, success, n] = [
    { name: "name", title: "Name", kind: "text", long: true, hint: "or S1 … S12", description: "Your own, or one of the paper's, which fills in the rest." },
    { name: "success", title: "Success per arm, control first", long: true, description: "Each arm's true probability of the good outcome." },
    { name: "n", title: "Patients (one size or several)", long: true, description: "In all arms together. With interim looks, the largest size." },
  ].map((setting) => field(setting, given));
  const search = fields(catalog.search_options, given, "n.");
  replacedBy(n, ...search);
  const more = fold(
    "Failure rates, delay, drift, finding n",
    explained(...fields(catalog.scenario_options, given)),
    group("Find the sample size", explained(...search)),
  );
  const hint = () => {
    const known = catalog.scenarios.find((item) => item.name === name.children[1].value.trim().toUpperCase());
    const rates = known?.success.join(", ") ?? "such as 0.3, 0.5";
    success.children[1].placeholder = more.querySelector("[name=failure]").value ? "1 less the failure rates" : rates;
    n.children[1].placeholder = n.children[1].disabled ? "to be found" : (known?.n ?? "such as 200");
  };
  for (const part of [name, more]) part.addEventListener("input", hint);
  hint();
  return [name, success, n, more];
}

function stopping(setting, given) {
  const [[looks], rest] = among(setting.parameters, "looks");
  const [listed] = fields([looks], given, "stopping.");
  const steps = fields(looks.parameters, given, "stopping.looks.");
  replacedBy(listed, ...steps);
  const bounds = rest.filter(({ parameters }) => parameters.length);
  const settings = element(
    "fieldset",
    { className: "group", ariaLabel: setting.title },
    explained(listed, ...steps, ...fields(rest.filter((other) => !bounds.includes(other)), given, "stopping.")),
    ...bounds.map(({ name, title, description, parameters }) =>
      group(title, note(description), explained(...fields(parameters, given, `stopping.${name}.`))),
    ),
  );
  const [box] = fields([setting], given);
  const update = () => (settings.hidden = settings.disabled = !box.children[1].checked);
  box.addEventListener("input", update);
  update();
  return [box, settings];
}

function design(given, catalog) {
  const rule = catalog.rules.find(({ name }) => name === given.rule) ?? catalog.rules[0];
  const choices = catalog.rules.map(({ name, description, formula }) => ({
    name,
    title: `${name}: ${description.split(":")[0]}`,
    description: `${description} (${formula})`,
  }));
  const [[looks], options] = among(catalog.design_options, "stopping");
  const [box, settings] = stopping(looks, given);
  return [
    field({ name: "rule", title: "Rule", choices }, given),
    // A box called "Power" would be given the trial's.
    ...fields(rule.parameters.map((setting) => (setting.name === "power" ? { ...setting, title: "Exponent" } : setting)), given),
    fold("Interim looks, burn-in, blocks and more", explained(...fields(options, given), box), settings),
  ];
}

const PATTERNS = [
  ["equal", "These rates, in all arms", "Each rate is tried in every arm at once."],
  ["experimental", "These rates, in experimental arms", "Each rate is tried with nothing missing on the control."],
  ["control", "These rates, in the control", "Each rate is tried with nothing missing on the other arms."],
  ["each", "Every combination of these rates", "Each arm takes each rate, whatever the others have."],
  ["rates", "One rate, or a rate per arm", "One pattern, whatever a patient's outcome."],
  ["outcome", "A rate per arm and outcome", "Whether an outcome goes missing depends on what it is."],
].map(([name, title, description]) => ({ name, title, description }));
const RATES = {
  sweep: ["Rates", "The shares of outcomes that are never seen.", "such as 0, 0.2, 0.4"],
  rates: ["Rate per arm", "The share of outcomes never seen: one for all arms, or one each, control first."],
  on_success: ["On success, per arm", "The probability that a success is never seen."],
  on_failure: ["On failure, per arm", "The probability that a failure is never seen."],
};

function missingness(entry) {
  const given = entry.constructor === Object ? { ...entry } : { arms: "rates", rates: entry };
  given.arms ??= "on_success" in given || "on_failure" in given ? "outcome" : "equal";
  const names = { rates: ["rates"], outcome: ["on_success", "on_failure"] }[given.arms] ?? ["sweep"];
  return [
    field({ name: "arms", title: "Missing", choices: PATTERNS }, given),
    ...names.map((name) => {
      const [title, description, hint = 0] = RATES[name];
      return field({ name, title, description, hint, long: true }, given);
    }),
  ];
}

function asMissingness(rows) {
  const entries = rows.map(({ arms, ...given }) => {
    if (arms === "outcome") return given;
    return given.sweep === undefined ? (given.rates ?? 0) : { ...given, arms };
  });
  // Plain rates side by side could be taken for one rate per arm.
  const flat = entries.length > 1 && entries.every((entry) => typeof entry === "number");
  return flat ? entries.map((rate) => [rate]) : entries;
}

function imputation(given, catalog) {
  const method = catalog.imputation.find(({ name }) => name === given.method) ?? catalog.imputation[0];
  return [field({ name: "method", title: "Imputation", choices: catalog.imputation }, given), ...fields(method.parameters, given)];
}

export const LISTS = {
  scenarios: { title: "Scenarios", one: "scenario", fields: scenario },
  designs: { title: "Designs", one: "design", fields: design },
  missingness: { title: "Missing outcomes", one: "pattern", fields: missingness, toEntries: asMissingness },
  imputation: {
    title: "What the rule is told",
    about: "While the trial runs, a missing outcome can be filled in to steer the allocation. The analysis never sees it.",
    one: "method",
    fields: imputation,
  },
};

export const SECTIONS = {
  analysis: {
    title: "What the analysis counts",
    about: "Tests and estimates treat missing outcomes as set here, whatever the rule was told.",
    fields({ analysis = {} }, catalog) {
      const [[missing], others] = among(catalog.analysis_options, "missing");
      const [main, rest] = among(others, "test", "alternative", "alpha");
      const more = fold("Calibration, non-inferiority and estimation", explained(...fields(rest, analysis)));
      return [explained(...fields([missing, ...main], analysis)), more];
    },
  },
  simulation: { title: "Simulation", fields: (study, catalog) => fields(catalog.study_options, study) },
};
