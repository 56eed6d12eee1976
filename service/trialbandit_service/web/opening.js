// Studies from files and earlier jobs. The service reads them, so the form meets one spelling only.

import { dryRun } from "./api.js";
import { isSame } from "./fields.js";

const without = (entry, ...keys) => Object.fromEntries(Object.entries(entry).filter(([key]) => !keys.includes(key)));

/** An entry without those of its settings that `usual` has too. */
const beyond = (entry, usual, ...keys) => without(entry, ...keys.filter((key) => isSame(entry[key], usual?.[key])));

/** Leaves out what the service would fill in, which would be wrong once a setting is changed. */
export async function editable(request, catalog) {
  const madeUp = (scenario) => (scenario.failure ? ["name", "success"] : ["name"]);
  const bare = {
    ...request,
    scenarios: request.scenarios.map((scenario) => without(scenario, ...madeUp(scenario))),
    designs: request.designs.map((design) => without(design, "label")),
  };
  const usual = await dryRun(JSON.stringify(bare)).then(
    (reply) => reply.request,
    () => ({ scenarios: [], designs: [] }),
  );
  return {
    ...request,
    scenarios: request.scenarios.map((scenario, place) => {
      const named = catalog.scenarios.find(({ name, success }) => name === scenario.name && isSame(success, scenario.success));
      if (named && !scenario.failure) return beyond(scenario, named, "success", "n");
      return beyond(scenario, usual.scenarios[place], ...madeUp(scenario));
    }),
    designs: request.designs.map((design, place) => beyond(design, usual.designs[place], "label")),
  };
}

/** The request that a file stands for, in whatever encoding it was saved. */
export async function readStudy(file) {
  const [{ request }, again] = await Promise.all([dryRun(file), dryRun(file)]);
  // A seed that differs between two readings was drawn by the service, and is not the file's.
  return request.seed === again.request.seed ? request : without(request, "seed");
}
