// Studies from files and earlier jobs. The service reads them, so the form meets one spelling only.

import { dryRun } from "./api.js";
import { LISTS, plannedPlace } from "./entries.js";
import { isSame } from "./fields.js";
import { folded } from "./sweeps.js";

const without = (entry, ...keys) => Object.fromEntries(Object.entries(entry).filter(([key]) => !keys.includes(key)));

/** An entry without those of its settings that `usual` has too. */
const beyond = (entry, usual, ...keys) => without(entry, ...keys.filter((key) => isSame(entry[key], usual?.[key])));

/** A study as the service reads it, or undefined if it is refused. */
const asRead = (study) =>
  dryRun(JSON.stringify(study)).then(
    (reply) => reply.request,
    () => undefined,
  );

/** Leaves out what the service would fill in, which would be wrong once a setting is changed. */
async function withoutDefaults(request, catalog) {
  const { plan, scenarios, designs } = request;
  const analyses = [request.analysis].flat();
  const planned = plannedPlace(plan, scenarios);
  const keepsName = (place) => plan?.scenario && place === planned;
  const madeUp = (scenario, place) => [...(keepsName(place) ? [] : ["name"]), ...(scenario.failure ? ["success"] : [])];
  const usual = await asRead({
    ...request,
    scenarios: scenarios.map((scenario, place) => without(scenario, ...madeUp(scenario, place))),
    designs: designs.map((design) => without(design, "label")),
    analysis: analyses.map((analysis) => without(analysis, "label")),
  });
  return {
    ...request,
    scenarios: scenarios.map((scenario, place) => {
      const own = plan && place !== planned ? without(scenario, "n") : scenario;
      const named = catalog.scenarios.find(({ name, success }) => name === own.name && isSame(success, own.success));
      if (named && !own.failure) return beyond(own, named, "success", "n");
      return beyond(own, usual?.scenarios[place], ...madeUp(own, place));
    }),
    designs: designs.map((design, place) => beyond(design, usual?.designs[place], "label")),
    analysis: analyses.map((analysis, place) => beyond(analysis, [usual?.analysis].flat()[place], "label")),
  };
}

/** A request has its sweeps expanded. They are put back wherever that gives the same study. */
async function withSweeps(study) {
  let expected;
  for (const list of Object.keys(LISTS)) {
    const entries = folded(study[list]);
    if (entries.length === study[list].length) continue;
    expected ??= await asRead({ ...study, seed: 0 });
    const shorter = { ...study, [list]: entries };
    if (expected && isSame(await asRead({ ...shorter, seed: 0 }), expected)) study = shorter;
  }
  return study;
}

export const editable = async (request, catalog) => withSweeps(await withoutDefaults(request, catalog));

/** The request that a file stands for, in whatever encoding it was saved. */
export async function readStudy(file) {
  const [{ request }, again] = await Promise.all([dryRun(file), dryRun(file)]);
  // A seed that differs between two readings was drawn by the service, and is not the file's.
  return request.seed === again.request.seed ? request : without(request, "seed");
}
