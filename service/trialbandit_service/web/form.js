// The study form: fills it, reads it, checks it with a dry run as it changes, and submits it.

import { asCurl, get, post } from "./api.js";
import { $, counted, element, reported } from "./dom.js";
import { LISTS } from "./entries.js";
import { blame, clearMistakes, field, read, row } from "./fields.js";

let catalog;
let checks = 0;
let timer;
// Until the first attempt to run, fields that are merely still empty are not pointed out.
let attempted = false;

const rowsOf = (list) => [...$(`#${list}`).querySelectorAll(".entry")];

function entryRow(list, entry) {
  const { fields, one } = LISTS[list];
  const remove = element("button", { type: "button", className: "minor", ariaLabel: `Remove this ${one}` }, "Remove");
  remove.onclick = () => {
    node.remove();
    $(`#${list} > button`).focus();
    checkSoon();
  };
  const parts = (values) => {
    const all = fields(values, catalog);
    const inLine = all.filter((part) => part.tagName === "LABEL");
    return [...inLine, remove, ...all.slice(inLine.length)];
  };
  const node = row(...parts(entry));
  node.classList.add("entry");
  // A leading choice decides which other fields there are. It stays, and so keeps the keyboard.
  node.firstChild.querySelector("select")?.addEventListener("change", () => {
    const others = parts(read(node)).slice(1);
    for (const old of [...node.children].slice(1, -1)) old.remove();
    node.firstChild.after(...others);
  });
  return node;
}

function listFields(list, entries) {
  const add = element("button", { type: "button", className: "minor" }, `Add a ${LISTS[list].one}`);
  add.onclick = () => {
    add.before(entryRow(list, {}));
    add.previousSibling.querySelector("[name]").focus();
    checkSoon();
  };
  const rows = (Array.isArray(entries) ? entries : [entries]).map((entry) => entryRow(list, entry));
  const legend = element("legend", {}, LISTS[list].title);
  return element("fieldset", { id: list }, legend, element("p", { className: "mistake" }), ...rows, add);
}

const section = (id, title, ...fields) =>
  element("fieldset", {}, element("legend", {}, title), Object.assign(row(...fields), { id }));

export function fill(study) {
  const analysis = study.analysis ?? {};
  $("#fields").replaceChildren(
    ...Object.keys(LISTS).map((list) => listFields(list, study[list] ?? {})),
    section(
      "analysis",
      "Final analysis",
      field("test", "Test", analysis.test, { kind: catalog.tests.map(({ name }) => name) }),
      field("alternative", "Alternative", analysis.alternative, { kind: ["greater", "less", "two_sided"] }),
      field("alpha", "Alpha", analysis.alpha, { hint: 0.025 }),
      field("critical_value", "Critical value", analysis.critical_value, { hint: "nominal" }),
      field("calibrate", "Calibrate", analysis.calibrate, { kind: "flag" }),
      field("null_success", "Calibrate at", analysis.null_success, { hint: "the control's" }),
    ),
    section(
      "simulation",
      "Simulation",
      field("name", "Study name", study.name, { kind: "text", long: true }),
      field("replications", "Replications", study.replications, { hint: 10000 }),
      field("seed", "Seed", study.seed, { hint: "random" }),
    ),
  );
  attempted = false;
  checkSoon();
}

function study() {
  const lists = Object.entries(LISTS).map(([list, { toEntry = (entry) => entry }]) => [
    list,
    rowsOf(list).map((node) => toEntry(read(node))),
  ]);
  return { ...read($("#simulation")), ...Object.fromEntries(lists), analysis: read($("#analysis")) };
}

function showMistakes(errors) {
  for (const { pointer, detail } of errors) {
    const [, part, second, third] = pointer.split("/");
    if (part in LISTS) blame(rowsOf(part)[second] ?? $(`#${part}`), third, detail);
    else if (part === "analysis") blame($("#analysis"), second, detail);
    else blame($("#simulation"), part, detail);
  }
}

async function check() {
  const mine = ++checks;
  const request = study();
  $("#curl").textContent = asCurl(request);
  const size = await post("/v1/jobs?dry_run=true", request).catch((error) => error);
  if (mine !== checks) return;
  clearMistakes($("#study"));
  if (size.errors) {
    const shown = size.errors.filter(({ detail }) => attempted || detail !== "This is required.");
    showMistakes(shown);
    $("#size").textContent = shown.length ? `${counted(shown.length, "mistake")} to mend` : "";
  } else {
    $("#size").textContent =
      size.message ?? `${counted(size.cells, "cell")}, ${counted(size.patients, "simulated patient")}`;
  }
}

function checkSoon() {
  clearTimeout(timer);
  timer = setTimeout(check, 350);
}

async function submit() {
  attempted = true;
  $("#run").disabled = true;
  try {
    location.hash = `job/${(await post("/v1/jobs", study())).id}`;
  } catch (error) {
    if (!error.errors) throw error;
    clearTimeout(timer);
    await check();
    $("#study [aria-invalid]")?.focus();
  } finally {
    $("#run").disabled = false;
  }
}

export async function prepareForm() {
  if (catalog) return;
  catalog = await get("/v1/catalog");
  fill({});
  $("#fields").oninput = checkSoon;
  $("#example").onchange = reported(async ({ target }) =>
    fill(target.value ? await get(`/static/examples/${target.value}.json`) : {}),
  );
  $("#study").onsubmit = (event) => {
    event.preventDefault();
    reported(submit)();
  };
}
