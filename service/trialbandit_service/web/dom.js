// Elements are only ever built from text nodes, so users' names cannot become markup.

export const $ = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const option = (value, text = value) => element("option", { value }, text);

export const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/** Wraps an event handler so that a failure is shown at the top of the page. */
export function reported(action) {
  return async (...values) => {
    try {
      await action(...values);
    } catch (error) {
      if (error.status === 401) return;
      $("#notice").textContent = error.message;
      $("#notice").scrollIntoView({ block: "nearest" });
    }
  };
}

/** A button is off while its action runs. */
export function onPress(button, action) {
  button.onclick = reported(async () => {
    button.disabled = true;
    try {
      await action();
    } finally {
      button.disabled = false;
      if (document.activeElement === document.body) button.focus();
    }
  });
}

export function save(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
