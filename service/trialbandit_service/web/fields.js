// Inputs that each stand for one setting, and rows of them. An input's name is its setting's path,
// such as "stopping.futility.z".

import { element, option } from "./dom.js";
import { isSweep } from "./sweeps.js";
import { asText, parseNames, parseNumbers, parseRows, rowsAsText } from "./typing.js";

let lastId = 0;
// For each input, a function that gives its setting, or undefined for the default.
const readers = new WeakMap();

export const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const isObject = (value) => value?.constructor === Object;
// A list within a row is one input, which reads its own rows.
const listOf = (input) => input.parentNode.closest(".rows");
const inputsOf = (node) => [...node.querySelectorAll("[name]")].filter((input) => !node.contains(listOf(input)));
const valueOf = (input) => (input.matches(":disabled") ? undefined : readers.get(input)());

const valueAt = (name, given) => name.split(".").reduce((part, key) => (isObject(part) ? part[key] : undefined), given);
const choosesForm = (input) => input.matches(".form");

function textInput(name, value, { kind, numbers, default: usual, hint, long }) {
  const [tag, text] = kind === "rows" ? ["textarea", rowsAsText(value)] : ["input", asText(value)];
  const input = element(tag, { value: text, placeholder: asText(hint ?? usual), autocomplete: "off" });
  input.classList.toggle("long", Boolean(long));
  const parse = { text: String, names: parseNames, rows: parseRows }[kind] ?? parseNumbers;
  const shown = input.value;
  // What was not edited goes back as it came, even if it could not have been typed.
  const typed = () => (input.value.trim() ? parse(input.value.trim(), name.split(".").pop(), numbers === "one") : undefined);
  return [input, () => (input.value === shown ? value : typed())];
}

function choiceInput(value, { choices, default: usual, hint }) {
  const options = choices.map(({ name, title }) => option(name, title));
  const input = element("select", {}, ...(usual === null ? [option("", hint ?? "–")] : []), ...options);
  input.value = choices.some(({ name }) => name === value) ? value : (usual ?? input.value);
  return [input, () => (input.value && input.value !== usual ? input.value : undefined)];
}

function flagInput(value, { kind, default: usual }) {
  const input = element("input", { type: "checkbox", checked: Boolean(value ?? usual) });
  if (kind === "object") return [input, () => (input.checked ? {} : undefined)];
  return [input, () => (input.checked === usual ? undefined : input.checked)];
}

/**
 * The field for a setting as the catalog describes it, filled from the object `given`. Its `kind`
 * may be "numbers", "text", "names", "rows", or "object" for a box that turns a group of settings on.
 */
export function field(setting, given) {
  const { name, kind, choices = [] } = setting;
  let value = valueAt(name, given);
  if (value === null || isSame(value, setting.default) || (isObject(value) && !isSweep(value) && kind !== "object")) value = undefined;

  let input, read;
  if (kind === "object" || typeof setting.default === "boolean") [input, read] = flagInput(value, setting);
  else if (choices.length && !kind) [input, read] = choiceInput(value, setting);
  else [input, read] = textInput(name, value, setting);
  return labelled(setting, input, read);
}

/** The field for a setting that is a list of entries. `read` gives them from the node that holds `rows`. */
export function listField(setting, rows, read) {
  const input = element("fieldset", { className: "rows", ariaLabel: setting.title, tabIndex: -1 }, ...rows);
  return labelled(setting, input, () => read(input));
}

/**
 * The choice of the form in which an object is given, and then its fields. `parts` pairs each field
 * with the forms that take it, and only those of the chosen form are shown and read.
 */
export function inOneForm(setting, given, parts) {
  const value = setting.choices.find(({ name }) => (valueAt(`${setting.name}.${name}`, given) ?? null) !== null)?.name;
  const [input] = choiceInput(value, { ...setting, default: null });
  input.className = "form";
  const update = () => {
    for (const [node, forms] of parts) node.hidden = inputsOf(node)[0].disabled = !forms.includes(input.value);
  };
  input.addEventListener("input", update);
  update();
  return [labelled(setting, input, () => (input.value ? {} : undefined)), ...parts.map(([node]) => node)];
}

function labelled({ name, title, description = "", choices = [] }, input, read) {
  readers.set(input, read);
  const help = element("small", { id: `help-${++lastId}` });
  const explain = () => {
    const chosen = choices.find((choice) => choice.name === input.value);
    help.textContent = (chosen?.description ?? description).replaceAll("`", "");
  };
  explain();
  input.addEventListener("input", explain);
  Object.assign(input, { name, id: `field-${lastId}` }).setAttribute("aria-describedby", help.id);
  const label = element("label", { htmlFor: input.id }, title);
  return element("div", { className: "field" }, label, input, help);
}

/** Fields with their help showing. */
export const explained = (...fields) => Object.assign(row(...fields), { className: "row explained" });

function inWords(input) {
  const group = input.closest(".group")?.querySelector(":scope > legend")?.textContent;
  const label = `${group ? `${group}, ` : ""}${input.previousSibling.textContent.replace(/^Or /, "")}`;
  if (["checkbox", "fieldset"].includes(input.type)) return label;
  return `${label}: ${input.selectedOptions?.[0].text ?? input.value}`;
}

/** Advanced fields. While they are folded away, those that are set are listed. */
export function fold(title, ...parts) {
  const set = element("span", { className: "set" });
  const node = element("details", {}, element("summary", {}, title, set), ...parts);
  node.oninput = () => {
    const inUse = inputsOf(node).filter((input) => !choosesForm(input) && valueOf(input) !== undefined);
    set.textContent = inUse.map(inWords).join(" · ");
  };
  node.oninput();
  return node;
}

/** A row of fields, with places for their mistakes and warnings. */
export function row(...children) {
  const notes = ["mistake", "warning"].map((className) => element("p", { className, id: `${className}-${++lastId}` }));
  return element("div", { className: "row" }, ...children, element("div", { className: "notes" }, ...notes));
}

/** The object that a row's fields stand for. Those at their defaults, or switched off, are left out. */
export function read(node) {
  const values = {};
  for (const input of inputsOf(node)) {
    const value = valueOf(input);
    if (value === undefined) continue;
    const path = input.name.split(".");
    const key = path.pop();
    path.reduce((part, step) => (isObject(part[step]) ? part[step] : (part[step] = {})), values)[key] = value;
  }
  return values;
}

/** Switches off a field, such as "n", while those that replace it, such as "n.power", are in use. */
export function replacedBy(plain, ...others) {
  const inputs = others.flatMap(inputsOf);
  const update = () => (inputsOf(plain)[0].disabled = inputs.some((input) => input.value.trim()));
  for (const input of inputs) input.addEventListener("input", update);
  update();
}

const HOW_TO_TYPE =
  "Write numbers like 0.3 or 1500, not 30% or 0,3. Between two, put a comma and a space. Write a range like 0 to 0.3 by 0.1.";
// The service's advice on these is for someone who writes JSON.
const IN_A_FORM = [
  [/without quotes|number, not text/, HOW_TO_TYPE],
  [/^Give exactly one of z/, "Fill in the bound."],
  [/^A scenario needs/, "This is required."],
];

/** Shows a "mistake" or a "warning" in a row, and marks the field that this path leads to. */
export function remark(node, kind, path, detail) {
  const at = `${path.join(".")}.`;
  const inputs = inputsOf(node).filter((input) => !input.matches(":disabled"));
  const within = inputs.filter((input) => path.length && !choosesForm(input) && `${input.name}.`.startsWith(at));
  const input =
    within.find(({ name }) => `${name}.` === at) ??
    within.find(({ type, value }) => type === "text" && value) ??
    within[0] ??
    inputs.findLast(({ name }) => at.startsWith(`${name}.`));
  const place = (input?.closest(".row") ?? node).querySelector(`:scope > .notes > .${kind}`);
  const text = (input && IN_A_FORM.find(([pattern]) => pattern.test(detail))?.[1]) ?? detail;
  const line = input ? `${input.previousSibling.textContent}: ${text}\n` : `${text}\n`;
  if (!place.textContent.includes(line)) place.append(line);
  if (!input) return;
  input.setAttribute("aria-describedby", `${place.id} ${input.nextSibling.id}`);
  if (kind === "mistake") input.setAttribute("aria-invalid", "true");
  input.closest("details")?.setAttribute("open", "");
}

export function clearRemarks(node) {
  for (const place of node.querySelectorAll(".notes > p")) place.replaceChildren();
  for (const input of inputsOf(node)) {
    input.removeAttribute("aria-invalid");
    input.setAttribute("aria-describedby", input.nextSibling.id);
  }
}
