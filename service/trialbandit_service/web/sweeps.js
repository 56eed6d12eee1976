// Sweeps within a study's entries. The service expands them; the form keeps each entry in one row.

export const isSweep = (value) => value?.constructor === Object && "sweep" in value;

// What a given name or label gains from a sweep, such as " (burn_in=5)".
const SUFFIX = / \([\w.[\]]+=[-+.e\d]+(, [\w.[\]]+=[-+.e\d]+)*\)$/;
// A sweep among these gives more nulls, and not more entries.
const NULLS = ["null_success", "null_missingness"];
// Two entries that differ in a number were more likely written out than swept.
const SHORTEST_RUN = 3;

const isWhole = (value) => value === null || typeof value !== "object" || isSweep(value);

/** How many entries this one becomes. */
export function copies(value) {
  if (isSweep(value)) return value.sweep.length ?? Math.round((value.sweep.to - value.sweep.from) / value.sweep.by) + 1;
  if (isWhole(value)) return 1;
  return Object.entries(value).reduce((count, [key, part]) => count * (NULLS.includes(key) ? 1 : copies(part)), 1);
}

/** The paths at which two values differ. */
function differences(a, b) {
  if (isWhole(a) || isWhole(b)) return JSON.stringify(a) === JSON.stringify(b) ? [] : [[]];
  return Object.keys({ ...a, ...b }).flatMap((key) => differences(a[key], b[key]).map((path) => [key, ...path]));
}

const at = (value, path) => path.reduce((part, key) => part?.[key], value);

function replaced(value, [key, ...rest], number) {
  return Object.assign(structuredClone(value), { [key]: rest.length ? replaced(value[key], rest, number) : number });
}

function unsuffixed(entry) {
  const key = ["name", "label"].find((key) => SUFFIX.test(entry[key]));
  return key ? { ...entry, [key]: entry[key].replace(SUFFIX, "") } : entry;
}

/** The path of the one number in which two entries differ, if that is all. */
function sweptPath(a, b) {
  const [path, another] = differences(a, b);
  if (!path?.length || another || NULLS.includes(path[0])) return undefined;
  return [a, b].every((entry) => typeof at(entry, path) === "number") ? path : undefined;
}

/** As a range, where that is the shorter to write. */
function sweepOf(values) {
  const rounded = (number) => Number(number.toPrecision(10));
  const [from, to, by] = [values[0], values.at(-1), rounded(values[1] - values[0])];
  const isEven = values.every((value, place) => value === rounded(from + by * place));
  return { sweep: isEven && values.length > 3 ? { from, to, by } : values };
}

/** Each item has an `entry`, and the `written` ones that it stands for. */
function foldOnce(items) {
  const result = [];
  while (items.length) {
    const { entry, written } = items[0];
    const path = items[1] && sweptPath(entry, items[1].entry);
    const end = items.findIndex((item, place) => place && (!path || `${sweptPath(entry, item.entry)}` !== `${path}`));
    const run = items.slice(0, end < 0 ? undefined : end);
    const folds = path && (run.length >= SHORTEST_RUN || entry !== written[0]);
    const sweep = folds && sweepOf(run.map((item) => at(item.entry, path)));
    result.push(folds ? { entry: replaced(entry, path, sweep), written: run.flatMap((item) => item.written) } : items[0]);
    items = items.slice(folds ? run.length : 1);
  }
  return result;
}

/** Entries with each run that differs in one number written as a sweep, which may be crossed with others. */
export function folded(entries) {
  let items = entries.map((entry) => ({ entry: unsuffixed(entry), written: [entry] }));
  for (let count = Infinity; items.length < count; items = foldOnce(items)) count = items.length;
  return items.map(({ entry, written }) => (written.length > 1 ? entry : written[0]));
}
