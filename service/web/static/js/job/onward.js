// What a job leads on to.

import { json, postJson } from "../api.js";
import { compose, composeAgain } from "../compose/view.js";
import { el } from "../dom.js";
import { KINDS, kindOf } from "../kinds/index.js";
import { ErrorBox, button } from "../widgets.js";
import { downloadBar } from "./downloads.js";
import { wasRefused } from "./status.js";

/** What a kind's `offers` are given. A result from a file has no `job.id`, and so no request. */
function shownAs(job, result) {
  async function request() {
    const sent = await json(`jobs/${job.id}/sources`);
    return { ...sent, time_unit: sent.time_unit ?? result?.age_unit };
  }
  return {
    kind: job.kind,
    job,
    result,
    /** The job's request, with its refs and tags, and the `warnings` of reading its files. */
    request,
    /** Opens the form for a kind, with this job's cores and the options that the kind has too. */
    composeAgain: (kind) => composeAgain(kind, job, request),
    /** Opens the form for a kind, with another request. */
    compose: (kind, other) => compose(kind, other, job),
    /** Starts a job from a request in JSON, and goes to it. */
    async start(kind, other) {
      const started = await postJson(kindOf(kind).route, { labels: job.labels, ...other });
      location.hash = `#/jobs/${started.id}`;
    },
  };
}

/** `result` is absent for a job that has none. */
export function onward(job, result) {
  const shown = shownAs(job, result);
  const canRepeat = job.id && kindOf(job.kind).options && !wasRefused(job);
  const toSchedule = () => (location.hash = `#/jobs/${job.id}/schedule`);
  const offers = [
    canRepeat && ["Change the options and run again", () => shown.composeAgain(job.kind)],
    ...(result ? KINDS.flatMap((kind) => kind.offers?.(shown) || []) : []),
    canRepeat && result && !job.schedule && ["Repeat on a schedule", toSchedule],
  ].filter(Boolean);
  const errors = new ErrorBox();
  const buttons = offers.map(([text, action]) => button(text, errors.guard(action)));
  return (
    offers.length > 0 &&
    el(
      "div.panel.stack",
      el(
        "div.row.onward",
        { role: "group", "aria-label": "Next" },
        el("span.muted", "Next"),
        buttons,
      ),
      errors.node,
    )
  );
}

/** A result's own panels, and what it leads on to under the first. */
export function resultPanels(job, result, signal, summary) {
  const own = kindOf(job.kind).result?.(job, result, signal, summary);
  const [first, ...others] = own ?? [downloadBar(job, ["json"])];
  return [first, onward(job, result), others];
}
