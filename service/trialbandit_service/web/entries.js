// The fields of each part of a study. The catalog says which settings there are; this lays them out.

import { element } from "./dom.js";
import { explained, field, fold, inOneForm, listField, read, replacedBy } from "./fields.js";
import { outcomeOf, takesStandIns } from "./outcomes.js";
import { rows, rowsIn } from "./rows.js";
import { isSweep } from "./sweeps.js";

// What typing a setting into a box needs, beyond what the catalog says of it.
const TYPING = {
  name: { kind: "text", long: true },
  label: { kind: "text" },
  arm_names: { kind: "names", long: true, hint: "such as placebo, drug" },
  seed: { hint: "random" },
  success: { long: true, description: "Each arm's true probability of the good outcome." },
  mean: { long: true, hint: "such as 140, 135" },
  sd: { hint: "such as 12" },
  values: { long: true, hint: "such as 0, 1, 2" },
  probabilities: { kind: "rows", hint: "such as 0.2, 0.5, 0.3", description: "The chance of each value: a line for each arm, the control first. With odds ratios, the control's line alone." },
  odds_ratio: { long: true, hint: "with one row: such as 1, 1.5" },
  better: { hint: "Higher, by default" },
  unit: { kind: "text", hint: "optional" },
  failure: { hint: "such as 0.3, 0.2" },
  ratio: { hint: "such as 1:2" },
  posterior_draws: { hint: "exact" },
  control_share: { kind: "numbers", hint: "the rule's" },
  joins: { hint: "such as 0, 0, 100" },
  cap: { hint: "no limit" },
  keep: { hint: "all", description: "Drop all but this many of the experimental arms, keeping those with the largest statistics. One number, or one per look with none for the final one." },
  controls: { hint: "Concurrent, by default" },
  stopping: { kind: "object" },
  looks: { hint: "such as 100, 200", description: "Numbers of patients followed up, or fractions of n. A final look at n is always added." },
  z: { description: "One number, or one per look with the final one. Write none for no bound at a look." },
  probability: { description: "A posterior probability, if the test below is the posterior one or there is no control. Otherwise 1 less a one-sided p-value." },
  predictive: { hint: "such as 0.1", description: "Drop an arm whose chance of ending above the final efficacy bound is at most this. One number, or one per look with none for the final one." },
  conditional_power: { hint: "such as 0.2" },
  multiplicity: { hint: "Bonferroni, by default" },
  missing: { hint: "Left out, by default" },
  null_success: { hint: "the control's" },
  plan: { kind: "object" },
  scenario: { kind: "text", hint: "the first" },
  missingness: { hint: "the first", description: "One rate, or a rate per arm. It need not be among the patterns above." },
};

const fields = (settings, given, prefix = "") =>
  settings.map((setting) => field({ ...setting, ...TYPING[setting.name], name: prefix + setting.name }, given));

const group = (title, ...parts) => element("fieldset", { className: "group" }, element("legend", {}, title), ...parts);
const hinted = (settings, name, hint) => settings.map((setting) => (setting.name === name ? { ...setting, hint } : setting));
const among = (settings, ...names) => [true, false].map((is) => settings.filter(({ name }) => names.includes(name) === is));

function scenario(given, catalog) {
  // A study from a file may mix normal outcomes and scales.
  const { parameters } = outcomeOf(given, catalog) ?? catalog.outcome;
  const [, truth] = among(parameters, ...catalog.scenario_options.map(({ name }) => name));
  const naming = truth.some(({ name }) => name === "success")
    ? { hint: "or S1 … S12", description: "Your own, or one of the paper's, which fills in the rest." }
    : { hint: "optional", description: "What tables and figures call this scenario." };
  const [name, n] = [
    { name: "name", title: "Name", kind: "text", long: true, ...naming },
    { name: "n", title: "Patients (one size or several)", long: true, description: "In all arms together. With interim looks, the largest size. Under a plan, only its scenario needs one." },
  ].map((setting) => field(setting, given));
  const search = fields(catalog.search_options, given, "n.");
  replacedBy(n, ...search);
  const more = fold(
    truth.length < parameters.length ? "Failure rates, delay, drift, finding n" : "Delay, drift, finding n",
    explained(...fields(catalog.scenario_options, given)),
    group("Find the sample size", explained(...search)),
  );
  return [name, ...fields(truth, given), n, more];
}

const isNamed = (name, text = "") => name.toUpperCase() === text.toUpperCase();

/** The position of a plan's scenario, or -1 if its name is not one that was given. */
export function plannedPlace(plan, scenarios) {
  if (!plan?.scenario) return 0;
  const exact = scenarios.findIndex(({ name }) => name === plan.scenario);
  return exact < 0 ? scenarios.findIndex(({ name }) => isNamed(plan.scenario, name)) : exact;
}

/** Shows in each scenario's empty boxes what they stand for. */
export function hintScenarios(nodes, plan, catalog) {
  const scenarios = nodes.map(read);
  const planned = plannedPlace(plan, scenarios);
  scenarios.forEach(({ name, failure }, place) => {
    const [success, n] = ["success", "n"].map((key) => nodes[place].querySelector(`[name=${key}]`));
    const known = catalog.scenarios.find((item) => isNamed(item.name, name));
    if (success) success.placeholder = failure ? "1 less the failure rates" : (known?.success.join(", ") ?? "such as 0.3, 0.5");
    const size = plan && place !== planned ? "the plan's" : (known?.n ?? "such as 200");
    n.placeholder = n.disabled ? "to be found" : size;
  });
}

/** A box that turns on a group of settings, and that group. */
function switched(setting, given, ...parts) {
  const settings = element("fieldset", { className: "group", ariaLabel: setting.title }, ...parts);
  const [box] = fields([setting], given);
  const update = () => (settings.hidden = settings.disabled = !box.children[1].checked);
  box.addEventListener("input", update);
  update();
  return [box, settings];
}

function bound({ name, title, description, parameters }, given) {
  const path = `stopping.${name}`;
  const isForm = (setting) => setting.forms.includes(setting.name);
  const choices = parameters.filter(isForm).map((form) => ({ name: form.name, title: form.title }));
  // The setting that a form needs comes first, and has no default.
  const settings = [...parameters.filter(isForm).map((form) => ({ ...form, default: undefined })), ...parameters.filter((other) => !isForm(other))];
  const parts = fields(settings, given, `${path}.`).map((node, place) => [node, settings[place].forms]);
  return group(title, explained(...inOneForm({ name: path, title: "Given by", hint: name === "efficacy" ? "The final test alone" : "No bound", description, choices }, given, parts)));
}

/** Settings that are given together or not at all. They keep the catalog's words, as a bound's have the same names. */
function decision({ name, title, description, parameters }, given) {
  const boxes = parameters.map((setting) => field({ ...setting, name: `stopping.${name}.${setting.name}` }, given));
  return group(title, element("p", { className: "quiet" }, description), explained(...boxes));
}

function stopping(setting, given) {
  const [[looks], rest] = among(setting.parameters, "looks");
  const [listed] = fields([looks], given, "stopping.");
  const steps = fields(looks.parameters, given, "stopping.looks.");
  replacedBy(listed, ...steps);
  const bounds = rest.filter(({ parameters }) => parameters.length);
  return switched(
    setting,
    given,
    explained(listed, ...steps, ...fields(rest.filter((other) => !bounds.includes(other)), given, "stopping.")),
    ...bounds.map((one) => (one.parameters.some(({ forms }) => forms.length) ? bound : decision)(one, given)),
  );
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
    fold("Interim looks, late arms, burn-in, blocks and more", explained(...fields(hinted(options, "critical_value", "the analysis's"), given), box), settings),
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

/** The settings of missingness by outcome: its two rates, and any others. */
function byOutcome(catalog) {
  const [[{ parameters }]] = among(catalog.plan_options, "missingness");
  return among(parameters, "on_success", "on_failure");
}

function missingness(entry, catalog) {
  const given = entry.constructor === Object ? { ...entry } : { arms: "rates", rates: entry };
  given.arms ??= "on_success" in given || "on_failure" in given ? "outcome" : "equal";
  if (given.sweep?.by !== undefined) given.sweep = { sweep: given.sweep };
  const names = { rates: ["rates"], outcome: ["on_success", "on_failure"] }[given.arms] ?? ["sweep"];
  return [
    field({ name: "arms", title: "Missing", choices: PATTERNS }, given),
    ...names.map((name) => {
      const [title, description, hint = 0] = RATES[name];
      return field({ name, title, description, hint, long: true, numbers: name === "sweep" ? "one" : "several" }, given);
    }),
    ...(given.arms === "outcome" ? fields(byOutcome(catalog)[1], given) : []),
  ];
}

function asMissingness(patterns) {
  const entries = patterns.map(({ arms, ...given }) => {
    if (arms === "outcome") return given;
    if (given.sweep === undefined) return given.rates ?? 0;
    return { sweep: isSweep(given.sweep) ? given.sweep.sweep : given.sweep, arms };
  });
  // Plain rates side by side could be taken for one rate per arm.
  const flat = entries.length > 1 && entries.every((entry) => typeof entry === "number");
  return flat ? entries.map((rate) => [rate]) : entries;
}

function imputation(given, catalog) {
  const method = catalog.imputation.find(({ name }) => name === given.method) ?? catalog.imputation[0];
  return [field({ name: "method", title: "Imputation", choices: catalog.imputation }, given), ...fields(method.parameters, given)];
}

const MISSINGNESS = { title: "Missing outcomes", one: "pattern", fields: missingness, ledByChoice: true, toEntries: asMissingness };

function analysis(given, catalog) {
  const [[missing], others] = among(catalog.analysis_options, "missing");
  const [main, rest] = among(others, "test", "alternative", "alpha");
  const [[label], unlabelled] = among(rest, "label");
  const [[nulls], plain] = among(unlabelled, "null_missingness");
  const patterns = rows({ ...MISSINGNESS, one: "pattern to calibrate against" }, given.null_missingness ?? [], catalog);
  const readPatterns = (node) => (rowsIn(node).length ? asMissingness(rowsIn(node).map(read)) : undefined);
  const more = fold(
    "Multiplicity, calibration, margins and estimation",
    explained(...fields([...hinted(plain, "critical_value", "nominal"), { ...label, title: "This analysis's label" }], given), listField(nulls, patterns, readPatterns)),
  );
  const standIn = { kind: "numbers", description: "A stand-in value, for all arms or per arm. By default a missing outcome is left out." };
  return [...fields([takesStandIns(catalog.outcome) ? { ...missing, ...standIn } : missing, ...main], given), more];
}

function plan(study, catalog) {
  const [[rates], others] = among(catalog.plan_options, "missingness");
  const [plain] = fields([rates], study, "plan.");
  const [pair, rest] = byOutcome(catalog);
  const instead = fields([...pair.map((one) => ({ ...one, title: `Or ${one.title.toLowerCase()}`, default: null })), ...rest], study, "plan.missingness.");
  replacedBy(plain, ...instead);
  const setting = { name: "plan", title: "Fix each design once", description: "The other scenarios can then leave the number of patients out." };
  return switched(setting, study, explained(...fields(others, study, "plan."), plain, ...instead));
}

export const LISTS = {
  scenarios: { title: "Scenarios", one: "scenario", fields: scenario },
  designs: { title: "Designs", one: "design", fields: design, ledByChoice: true },
  missingness: MISSINGNESS,
  imputation: {
    title: "What the rule is told",
    about: "While the trial runs, a missing outcome can be filled in to steer the allocation. The analysis never sees it.",
    one: "method",
    fields: imputation,
    ledByChoice: true,
  },
  analysis: {
    title: "What the analysis counts",
    about: "Tests and estimates treat missing outcomes as set here, whatever the rule was told.",
    one: "analysis",
    fields: analysis,
    toEntries: (entries) => (entries.length > 1 ? entries : entries[0]),
  },
};

export const SECTIONS = {
  plan: {
    title: "Plan",
    about: "A protocol has one sample size and one critical value. A plan finds them for one scenario and one pattern of missing outcomes, and tries them against all the others.",
    fields: plan,
  },
  simulation: { title: "Simulation", fields: (study, catalog) => fields(catalog.study_options, study) },
};
