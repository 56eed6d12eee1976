// Settings as people type them, and back. What cannot be read is sent as text, for the service to
// report.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function jsonList(text) {
  try {
    return text.startsWith("[") ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a decimal comma or a thousands separator could be read as two numbers. */
function isAmbiguous(text, key) {
  if (/(^|[\s;])-?(0,\d+|\d{1,2},\d{3})($|[\s;]|,\s)/.test(text)) return true;
  if (key === "z" && /\d,\d/.test(text) && !text.includes(".")) return true;
  return ["n", "replications", "min", "max"].includes(key) && /\.000\b/.test(text);
}

function word(text) {
  if (/^(none|null|na)$/i.test(text)) return null;
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

export function parseNumbers(typed, key) {
  const text = typed.replaceAll("−", "-");
  if (text.startsWith("[")) return jsonList(text) ?? text;
  if (isAmbiguous(text, key)) return text;
  const words = text.split(key === "ratio" ? /[\s,;:]+/ : /[\s,;]+/).filter(Boolean);
  return words.length > 1 ? words.map(word) : word(words[0] ?? text);
}

export const parseNames = (text) => jsonList(text) ?? text.split(",").map((name) => name.trim());

export function asText(value) {
  if (!Array.isArray(value)) return String(value ?? "");
  if (value.some((item) => Array.isArray(item) || /[,[]/.test(item))) return JSON.stringify(value);
  return value.map((item) => item ?? "none").join(", ");
}
