// The study form: fills it, reads it, checks it with a dry run as it changes, and submits it.

import { asCurl, download, dryRun, get, post } from "./api.js";
import { $, counted, element, option, reported, save } from "./dom.js";
import { LISTS, SECTIONS, hintScenarios } from "./entries.js";
import { clearRemarks, isSame, read, remark, row } from "./fields.js";
import { editable, readStudy } from "./opening.js";
import { narrowed, outcomeOf, switchedTo } from "./outcomes.js";
import { rows, rowsIn } from "./rows.js";
import { copies, isSweep } from "./sweeps.js";

// The form as it stands, kept over a reload for as long as the browser's tab.
const DRAFT = "trialbandit-draft";
const REQUIRED = ["success", "mean", "sd", "values", "probabilities", "n", "power", "every"];

let catalog;
let checks = 0;
let openings = 0;
let timer;
// Until the first attempt to run, fields that are merely still empty are not pointed out.
let attempted = false;

const rowsOf = (list) => rowsIn($(`#${list}`));

function section({ title, about = "" }, ...parts) {
  return element("fieldset", {}, element("legend", {}, title), element("p", { className: "quiet" }, about), ...parts);
}

function listFields(list, entries, offered) {
  const parts = rows(LISTS[list], entries, offered);
  return Object.assign(section(LISTS[list], row(), ...parts), { id: list, className: LISTS[list].about ? "explained" : "" });
}

const outcomeNamed = (name) => catalog.outcomes.find((outcome) => outcome.name === name);

function fill(given) {
  const [first = {}] = given.scenarios ?? [];
  const outcome = outcomeNamed(given.outcome) ?? outcomeOf(first, catalog) ?? catalog.outcomes[0];
  const offered = narrowed(catalog, outcome);
  $("#outcome").value = outcome.name;
  $("#about-outcome").textContent = outcome.description;
  $("#fields").replaceChildren(
    ...Object.keys(LISTS).map((list) => listFields(list, [given[list] ?? {}].flat(), offered)),
    ...Object.entries(SECTIONS).map(([id, part]) => section(part, Object.assign(row(...part.fields(given, offered)), { id }))),
  );
  attempted = false;
  changed();
}

/** Puts a request in the form, unless another was asked for while it was on its way. */
export async function edit(request, example = "") {
  const mine = ++openings;
  const given = request ? await editable(await request, catalog) : {};
  if (mine !== openings) return;
  $("#notice").textContent = "";
  $("#example").value = example;
  fill(given);
}

function draft() {
  const lists = Object.keys(LISTS).map((list) => [list, rowsOf(list).map(read)]);
  return { ...read($("#simulation")), ...Object.fromEntries(lists), ...read($("#plan")) };
}

function study() {
  const values = draft();
  for (const [list, { toEntries }] of Object.entries(LISTS)) if (toEntries) values[list] = toEntries(values[list]);
  return values;
}

/** The row that an entry of the request comes from, once sweeps are expanded. */
function sweptRow(list, place) {
  let end = 0;
  const entries = [study()[list]].flat();
  return rowsOf(list)[entries.findIndex((entry) => place < (end += isSweep(entry) ? 1 : copies(entry)))];
}

/** A mistake points into the study as it was sent, and a warning into its request. */
function show(kind, remarks) {
  for (const { pointer, detail } of remarks) {
    const [, part, ...path] = pointer.split("/");
    if (part === "analysis" && !/^\d+$/.test(path[0])) path.unshift(0);
    // A scenario with no outcome's keys is told that it lacks a binary one's.
    if (detail.startsWith("A scenario needs")) path[1] = outcomeNamed($("#outcome").value).parameters[0].name;
    if (part in LISTS) {
      const node = kind === "warning" ? sweptRow(part, path[0]) : rowsOf(part)[path[0]];
      remark(node ?? $(`#${part} > .row`), kind, path.slice(1), detail);
    } else if (part === "plan") remark($("#plan"), kind, [part, ...path], detail);
    else remark($("#simulation"), kind, [part], detail);
  }
}

function isStillEmpty(request, pointer) {
  const path = pointer.split("/").slice(1);
  const value = path.reduce((part, key) => part?.[key], request);
  return ["efficacy", "futility"].includes(path.at(-1)) ? isSame(value, {}) : REQUIRED.includes(path.at(-1)) && value === undefined;
}

/** Shows the study's size and warnings, or its mistakes. Returns whether it has none. */
async function check() {
  clearTimeout(timer);
  const mine = ++checks;
  const request = study();
  $("#curl").textContent = asCurl(request);
  const reply = await dryRun(JSON.stringify(request)).catch((error) => error);
  if (mine !== checks) return !reply.errors;
  clearRemarks($("#study"));
  if (reply.errors) {
    const shown = reply.errors.filter(({ pointer }) => attempted || !isStillEmpty(request, pointer));
    show("mistake", shown);
    $("#size").textContent = shown.length ? `${counted(shown.length, "mistake")} to mend` : "Not complete yet";
  } else if (reply instanceof Error) {
    $("#size").textContent = reply.message;
  } else {
    const { cells, patients, warnings } = reply;
    show("warning", warnings);
    const cautions = warnings.length ? `; ${counted(warnings.length, "warning")} above` : "";
    $("#size").textContent = `${counted(cells, "cell")}, ${counted(patients, "simulated patient")}${cautions}`;
  }
  return !reply.errors;
}

function changed() {
  checks++;
  clearTimeout(timer);
  timer = setTimeout(check, 350);
  hintScenarios(rowsOf("scenarios"), read($("#plan")).plan, catalog);
  try {
    sessionStorage.setItem(DRAFT, JSON.stringify({ ...draft(), outcome: $("#outcome").value }));
  } catch {
    // A study too large to keep can still be run.
    sessionStorage.removeItem(DRAFT);
  }
}

/** Checks the study in full, and goes to its first mistake if it has one. */
async function isValid() {
  attempted = true;
  if (await check()) return true;
  ($("#study [aria-invalid]") ?? $("#run")).focus();
  $("#study .mistake:not(:empty)")?.scrollIntoView({ block: "nearest" });
  return false;
}

async function submit() {
  $("#run").disabled = true;
  try {
    location.hash = `job/${(await post("/v1/jobs", study())).id}`;
  } catch (error) {
    if (!error.errors || (await isValid())) throw error;
  } finally {
    $("#run").disabled = false;
  }
}

async function openFile({ target }) {
  const [file] = target.files;
  if (!file) return;
  try {
    await edit(readStudy(file));
  } catch (error) {
    const causes = error.errors?.map(({ pointer, detail }) => (pointer ? `${pointer}: ${detail}` : detail));
    error.message = [`${file.name} was not opened.`, ...(causes ?? [error.message])].join("\n");
    throw error;
  } finally {
    target.value = "";
  }
}

async function saveFile() {
  if (await isValid()) save(new Blob([`${JSON.stringify(study(), null, 2)}\n`]), "study.json");
}

export async function prepareForm() {
  if (catalog) return;
  const [examples, described] = await Promise.all([get("/static/examples.json"), get("/v1/catalog")]);
  if (catalog) return;
  catalog = described;
  $("#outcome").append(...catalog.outcomes.map(({ name, title }) => option(name, title)));
  $("#outcome").onchange = ({ target: { value } }) => fill({ ...switchedTo(outcomeNamed(value), draft(), catalog), outcome: value });
  fill(JSON.parse(sessionStorage.getItem(DRAFT)) ?? {});
  $("#fields").oninput = changed;
  $("#example").append(...Object.entries(examples).map(([file, title]) => option(file, title)));
  $("#example").onchange = reported(({ target: { value } }) =>
    edit(value !== "empty" && download(`/static/examples/${value}.json`).then(readStudy), value),
  );
  $("#open").onclick = () => $("#file").click();
  $("#file").onchange = reported(openFile);
  $("#save").onclick = reported(saveFile);
  $("#explain").onclick = () => ($("#explain").ariaPressed = $("#fields").classList.toggle("explained"));
  $("#study").onsubmit = (event) => {
    event.preventDefault();
    reported(submit)();
  };
}
