// Settings as people type them, and back. What cannot be read is sent as text, for the service to
// report.

import { isSweep } from "./sweeps.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function jsonList(text) {
  try {
    return text.startsWith("[") ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

// Settings in an outcome's own units, or odds ratios, where "2,5" is as likely to be one number as two.
const ANY_SIZE = ["mean", "sd", "values", "odds_ratio", "threshold", "value", "missing", "ideal", "margin", "superior_by", "difference", "drift"];

/** Whether a decimal comma or a thousands separator could be read as two numbers. */
function isAmbiguous(text, key) {
  if (/(^|[\s;])-?(0,\d+|\d{1,2},\d{3})($|[\s;]|,\s)/.test(text)) return true;
  if (ANY_SIZE.includes(key) && /(^|[\s;])-?\d+,\d+($|[\s;]|,\s)/.test(text)) return true;
  if (key === "z" && /\d,\d/.test(text) && !text.includes(".")) return true;
  return ["n", "replications", "min", "max"].includes(key) && /\.000\b/.test(text);
}

function word(text) {
  if (/^(none|null|na)$/i.test(text)) return null;
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** A number, a word, or a sweep such as "5_or_10" or "0_to_0.3_by_0.1". */
function item(text) {
  const range = /^([^_]+)_to_([^_]+)_by_([^_]+)$/.exec(text);
  if (range) return { sweep: { from: word(range[1]), to: word(range[2]), by: word(range[3]) } };
  const values = text.split("_or_").map(word);
  return values.length > 1 ? { sweep: values } : values[0];
}

/** Where a setting takes one number, a list of them can only be a sweep. */
export function parseNumbers(typed, key, takesOne) {
  const text = typed.replaceAll("−", "-");
  if (text.startsWith("[")) return jsonList(text) ?? text;
  if (isAmbiguous(text, key)) return text;
  const joined = text.replace(/\s+(or|to|by)\s+/gi, (_, link) => `_${link.toLowerCase()}_`);
  const items = joined.split(key === "ratio" ? /[\s,;:]+/ : /[\s,;]+/).filter(Boolean).map(item);
  if (items.length < 2) return items.length ? items[0] : text;
  return takesOne ? asSweep(items) : items;
}

/** One sweep of all these numbers and sweeps, as in "5, 10 or 20". */
const asSweep = (items) => ({ sweep: items.flatMap((one) => (isSweep(one) ? one.sweep : one)) });

/** A row of numbers on each line. One line is a row alone. */
export function parseRows(text, key) {
  const lines = text.startsWith("[") ? [text] : text.split(/\s*\n\s*/);
  const rows = lines.map((line) => parseNumbers(line, key));
  return rows.length > 1 ? rows : rows[0];
}

export const rowsAsText = (value) => (Array.isArray(value?.[0]) ? value.map(asText).join("\n") : asText(value));

export const parseNames = (text) => jsonList(text) ?? text.split(",").map((name) => name.trim());

function sweepText({ sweep }) {
  return Array.isArray(sweep) ? sweep.map((one) => asText(one)).join(" or ") : `${sweep.from} to ${sweep.to} by ${sweep.by}`;
}

export function asText(value) {
  if (isSweep(value)) return sweepText(value);
  if (!Array.isArray(value)) return String(value ?? "");
  if (value.some((one) => Array.isArray(one) || (typeof one === "string" && /[,[]/.test(one)))) return JSON.stringify(value);
  return value.map((one) => asText(one ?? "none")).join(", ");
}
