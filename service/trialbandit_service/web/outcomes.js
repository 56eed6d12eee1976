// What the form offers under each kind of outcome. The catalog says which settings and choices go with it.

const named = (items, name) => items.find((item) => item.name === name);
const keysOf = (outcomes) => outcomes.flatMap(({ parameters }) => parameters.map(({ name }) => name));

/** The outcome whose own keys a scenario has, if it has any. */
export function outcomeOf(scenario, { outcomes }) {
  const isGiven = (key) => (scenario[key] ?? null) !== null;
  return outcomes.find((outcome) => {
    const others = keysOf(outcomes.filter((other) => other !== outcome));
    return keysOf([outcome]).some((key) => isGiven(key) && !others.includes(key));
  });
}

/** Whether a setting is a key that only other outcomes take in a scenario. */
const isForeign = (key, outcome, { outcomes }) => keysOf(outcomes).includes(key) && !named(outcome.parameters, key);

/** The catalog with the settings, choices and defaults of one outcome, which it has as `outcome`. */
export function narrowed(catalog, outcome) {
  // Only one target takes an ideal.
  const refused = [...outcome.refused, ...(named(outcome.choices.target, "ZR") ? [] : ["ideal"])];
  const settings = (all) =>
    all
      .filter(({ name }) => !refused.includes(name))
      .map((setting) => ({
        ...setting,
        default: outcome.defaults[setting.name] ?? setting.default,
        choices: outcome.choices[setting.name] ?? setting.choices,
        parameters: settings(setting.parameters),
      }));
  const allowed = (all, own, describe) =>
    own.map(({ name, description }) => ({ ...named(all, name), ...describe(description), parameters: settings(named(all, name).parameters) }));
  return {
    ...catalog,
    outcome,
    rules: allowed(catalog.rules, outcome.rules, (formula) => ({ formula })),
    imputation: allowed(catalog.imputation, outcome.choices.method, (description) => ({ description })),
    scenario_options: catalog.scenario_options.filter(({ name }) => !isForeign(name, outcome, catalog)),
    design_options: settings(catalog.design_options),
    analysis_options: settings(catalog.analysis_options),
    plan_options: settings(catalog.plan_options),
  };
}

export const takesStandIns = (outcome) => Boolean(named(outcome.choices.method, "value"));

/** A form's values without those that would be misread under this outcome. Its fields leave out the rest. */
export function switchedTo(outcome, values, catalog) {
  const own = (scenario) => Object.fromEntries(Object.entries(scenario).filter(([key]) => !isForeign(key, outcome, catalog)));
  const isOffered = (missing) => (typeof missing === "string" ? named(outcome.choices.missing, missing) : takesStandIns(outcome));
  return {
    ...values,
    scenarios: values.scenarios.map(own),
    analysis: values.analysis.map(({ missing, ...rest }) => (isOffered(missing) ? { ...rest, missing } : rest)),
  };
}
