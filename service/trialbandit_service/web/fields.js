// Inputs that each stand for one key of a JSON object, and rows of them.

import { element, option } from "./dom.js";

let lastId = 0;

/** Numbers as people type them. Anything else is sent as text, for the service to report. */
function parseNumbers(text, key) {
  // A decimal comma or a thousands separator must not be read as two numbers.
  if (/(^|[\s;])(0,\d+|\d{1,2},\d{3})($|[\s;])/.test(text)) return text;
  if (["n", "replications"].includes(key) && /\.000\b/.test(text)) return text;
  try {
    if (text.startsWith("[")) return JSON.parse(text);
  } catch {
    return text;
  }
  const numbers = text.split(/[\s,;]+/).filter(Boolean).map(Number);
  if (!numbers.length || !numbers.every(Number.isFinite)) return text;
  return numbers.length === 1 ? numbers[0] : numbers;
}

function asText(value) {
  if (!Array.isArray(value)) return String(value ?? "");
  return value.some(Array.isArray) ? JSON.stringify(value) : value.join(", ");
}

/** `kind` is "numbers", "text", "flag", or a list of choices. */
export function field(key, label, value, { kind = "numbers", hint, long, title = "" } = {}) {
  let input;
  if (Array.isArray(kind)) {
    input = element("select", {}, ...kind.map((choice) => option(...[choice].flat())));
    if (value != null) input.value = value;
  } else if (kind === "flag") {
    input = element("input", { type: "checkbox", checked: Boolean(value) });
  } else {
    const className = long ? "long" : "";
    input = element("input", { value: asText(value), placeholder: asText(hint), className, autocomplete: "off" });
  }
  Object.assign(input, { name: key, title });
  input.dataset.kind = Array.isArray(kind) ? "text" : kind;
  return element("label", {}, label, input);
}

/** A row of fields, with a place for their mistakes. */
export function row(...children) {
  const mistakes = element("p", { className: "mistake", id: `mistake-${++lastId}` });
  return element("div", { className: "row" }, ...children, mistakes);
}

/** The object that a row's fields stand for. Empty fields are left out. */
export function read(node) {
  const values = {};
  for (const input of node.querySelectorAll("[name]")) {
    const text = input.value.trim();
    if (input.dataset.kind === "flag") {
      if (input.checked) values[input.name] = true;
    } else if (text) {
      values[input.name] = input.dataset.kind === "numbers" ? parseNumbers(text, input.name) : text;
    }
  }
  return values;
}

/** Shows a mistake in a row, marking the field with this key if there is one. */
export function blame(node, key, detail) {
  const place = node.querySelector(":scope > .mistake");
  const input = [...node.querySelectorAll("[name]")].find((candidate) => candidate.name === key);
  const typedText = input?.dataset.kind === "numbers" && detail.includes("without quotes");
  const text = typedText ? "Write numbers like 0.3 or 1500, with a comma and a space between two." : detail;
  place.append(input ? `${input.parentNode.firstChild.textContent}: ${text}\n` : `${text}\n`);
  if (!input) return;
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", place.id);
  input.closest("details")?.setAttribute("open", "");
}

export function clearMistakes(node) {
  for (const place of node.querySelectorAll(".mistake")) place.replaceChildren();
  for (const input of node.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
}
