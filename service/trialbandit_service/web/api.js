// Calls to the public API. A key lasts as long as the browser's tab.

import { $ } from "./dom.js";

const KEY = "trialbandit-key";

export const useKey = (key) => sessionStorage.setItem(KEY, key);
export const forgetKey = () => sessionStorage.removeItem(KEY);
export const hasKey = () => Boolean(sessionStorage.getItem(KEY));

/** A failure throws an error that carries the problem's `status` and `errors`. */
export async function call(path, { headers = {}, ...options } = {}) {
  const key = sessionStorage.getItem(KEY);
  // A header takes bytes, so a key is sent as its UTF-8.
  if (key) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;
  const response = await fetch(path, { headers, ...options }).catch(() => {
    throw new Error("The service cannot be reached.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: `The service answered ${response.status}.` }));
  if (response.status === 401) {
    $("#notice").textContent = key ? "That key was not accepted." : "";
    $("#sign-in").hidden = false;
    $("#key").focus();
  }
  throw Object.assign(new Error(problem.detail), { status: response.status, errors: problem.errors });
}

export const get = async (path, options) => (await call(path, options)).json();

const send = (path, body) => get(path, { method: "POST", body, headers: { "Content-Type": "application/json" } });

export const post = (path, value) => send(path, JSON.stringify(value));

/** Checks and sizes a study, given as JSON text or as a file. */
export const dryRun = (body) => send("/v1/jobs?dry_run=true", body);

export const download = async (path) => (await call(path)).blob();

export function asCurl(study) {
  const key = hasKey() ? ' -H "Authorization: Bearer $TRIALBANDIT_API_KEY"' : "";
  const body = JSON.stringify(study).replaceAll("'", "'\\''");
  return `curl ${location.origin}/v1/jobs${key} -H 'Content-Type: application/json' \\\n  -d '${body}'`;
}
