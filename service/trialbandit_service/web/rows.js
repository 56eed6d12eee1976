// A list's entries as rows that can be added and removed. A list says what `one` entry is called, and
// gives the `fields` for one.

import { element } from "./dom.js";
import { read, row } from "./fields.js";

export const rowsIn = (node) => [...node.querySelectorAll(":scope > .entry")];

const announceChange = (node) => node.dispatchEvent(new Event("input", { bubbles: true }));

function entryRow({ fields, one, ledByChoice }, entry, catalog) {
  const remove = element("button", { type: "button", className: "minor", ariaLabel: `Remove this ${one}` }, "Remove");
  remove.onclick = () => {
    const add = node.parentNode.lastChild;
    node.remove();
    add.focus();
    announceChange(add);
  };
  const parts = (values) => {
    const all = fields(values, catalog);
    const inLine = all.filter((part) => part.matches(".field"));
    return [...inLine, remove, ...all.slice(inLine.length)];
  };
  const node = row(...parts(entry));
  node.classList.add("entry");
  if (!ledByChoice) return node;
  // The choice decides which other fields there are. It stays, and so keeps the keyboard.
  node.querySelector("select").addEventListener("change", () => {
    const others = parts(read(node)).slice(1);
    for (const old of [...node.children].slice(1, -1)) old.remove();
    node.firstChild.after(...others);
    announceChange(node);
  });
  return node;
}

/** A row for each entry, and then the button that adds one. */
export function rows(list, entries, catalog) {
  const article = /^[aeiou]/.test(list.one) ? "an" : "a";
  const add = element("button", { type: "button", className: "minor" }, `Add ${article} ${list.one}`);
  add.onclick = () => {
    add.before(entryRow(list, {}, catalog));
    add.previousSibling.querySelector("[name]").focus();
    announceChange(add);
  };
  return [...entries.map((entry) => entryRow(list, entry, catalog)), add];
}
