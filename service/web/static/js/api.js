// Calls to the public API.

import { askForKey, currentKey } from "./key.js";

// From this file's own address, so that the page works under any prefix.
const ROOT = new URL("../../", import.meta.url);

export const address = (path) => new URL(path, ROOT).href;

export class ApiError extends Error {
  constructor(message, status = 0, problems = []) {
    super(message);
    this.status = status;
    this.problems = problems;
  }

  /** Whether the same call may well succeed in a moment. */
  get passing() {
    return [0, 502, 503, 504].includes(this.status);
  }
}

async function refusalOf(response) {
  // A proxy's own error is not a problem document.
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The service answered ${response.status}.`;
  return new ApiError(message, response.status, problem.errors);
}

/** The answer from `/v1/path`. Asks for a key until one is accepted or the user declines. */
export async function call(path, options = {}) {
  for (;;) {
    const key = currentKey();
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(address(`v1/${path}`), { ...options, headers }).catch((error) => {
      throw error.name === "AbortError" ? error : new ApiError("The service could not be reached.");
    });
    if (response.ok) return response;
    if (response.status !== 401) throw await refusalOf(response);
    const keyHasChanged = currentKey() && currentKey() !== key;
    if (!keyHasChanged && !(await askForKey())) {
      throw new ApiError("This service needs an API key. Try again to enter one.", 401);
    }
  }
}

export const json = async (path, options) => (await call(path, options)).json();

export function postJson(path, data, options) {
  const headers = { "Content-Type": "application/json" };
  return json(path, { method: "POST", headers, body: JSON.stringify(data), ...options });
}

export const blob = async (path, options) => (await call(path, options)).blob();

/** A form's parts are `{name, text}` or `{name, file, filename}`. */
export function formData(parts) {
  const body = new FormData();
  for (const { name, text, file, filename } of parts) {
    if (file) body.append(name, file, filename ?? file.name);
    else body.append(name, text);
  }
  return body;
}

export function withQuery(path, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}
