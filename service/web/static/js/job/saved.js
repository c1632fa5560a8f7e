// A result from a file. It has no job, and so no figures for print and no downloads.

import { postJson } from "../api.js";
import { el, fill } from "../dom.js";
import { sentence } from "../format.js";
import { kindOf } from "../kinds/index.js";
import { ErrorBox, pageTitle } from "../widgets.js";
import { resultPanels } from "./onward.js";
import { savedResult } from "./saved-results.js";

export function savedView(id, { signal }) {
  const { filename, kind, result } = savedResult(id) ?? {};
  const back = el("a", { href: "#/" }, "Choose the file again");
  if (!result) return el("div.stack", pageTitle("This result is no longer open"), back);
  const [errors, body] = [new ErrorBox(), el("div.stack.wide")];
  async function show() {
    const summary = kind !== "bounds" && (await postJson("summaries", result, { signal }));
    fill(body, resultPanels({ kind, labels: {} }, result, signal, summary));
  }
  show().catch(({ name, message }) =>
    errors.show({ name, message: `${filename} cannot be shown. ${sentence(message)}` }),
  );
  const note = `From ${filename}. Figures for print and downloads need the job itself.`;
  return el(
    "div.stack.wide",
    el("div", pageTitle(kindOf(kind).title), el("p.muted", note)),
    errors.node,
    body,
  );
}
