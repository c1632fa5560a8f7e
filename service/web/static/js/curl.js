// The page's calls as commands for a POSIX shell. The key is only ever named, as a variable.

import { address } from "./api.js";
import { announce, el } from "./dom.js";
import { currentKey } from "./key.js";
import { button } from "./widgets.js";

const shellWord = (text) =>
  /^[\w./:=@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

// Inside -F, curl has a syntax of its own, in which , and ; end a file's name.
const formWord = (text) =>
  /^\w[\w./-]*$/.test(text) ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;

function curl(path, ...options) {
  const key = currentKey() ? ['-H "Authorization: Bearer $GLOSA_API_KEY"'] : [];
  return [`curl -sS ${shellWord(address(`v1/${path}`))}`, ...key, ...options].join(" \\\n  ");
}

// A file that came from the service is fetched to a folder, lest it replace one of the user's.
const pathOf = (file) => (file.source ? `glosa-example/${file.name}` : file.name);

function formOption({ name, text, file, filename }) {
  // Unlike -F, this never takes a value that starts with @ or < for a file to read.
  if (!file) return `--form-string ${shellWord(`${name}=${text}`)}`;
  const renamed = filename && filename !== file.name ? `;filename=${formWord(filename)}` : "";
  return `-F ${shellWord(`${name}=@${formWord(pathOf(file))}${renamed}`)}`;
}

export function submitCommand(route, parts) {
  const fetches = parts
    .filter(({ file }) => file?.source)
    .map(({ file }) => `curl -sS --create-dirs -o ${pathOf(file)} ${shellWord(file.source)}`);
  return [...fetches, curl(route, ...parts.map(formOption))].join("\n");
}

export const fetchCommand = (path, filename) => curl(path, `--fail -o ${shellWord(filename)}`);

export function commandBox(name, command) {
  const text = el("pre", { role: "region", "aria-label": name, tabindex: 0 }, command);
  const outcome = el("span.muted");
  async function copy() {
    getSelection().selectAllChildren(text);
    try {
      await navigator.clipboard.writeText(command);
      outcome.textContent = "Copied.";
    } catch {
      // Browsers offer the clipboard only on localhost and over HTTPS.
      outcome.textContent = document.execCommand("copy") ? "Copied." : "Selected: now copy it.";
    }
    announce(outcome.textContent);
  }
  return el(
    "div.stack",
    text,
    el("div.row", button("Copy", copy, { label: `Copy: ${name}` }), outcome),
  );
}

// The service does not know which files a job was made from, so the tab remembers.
export function rememberCommand(jobId, command) {
  try {
    sessionStorage.setItem(`glosa-command ${jobId}`, command);
  } catch {
    // The tab's storage is full. The job has started all the same, and must be shown.
  }
}

export const commandOf = (jobId) => sessionStorage.getItem(`glosa-command ${jobId}`);
