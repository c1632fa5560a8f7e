// The list of schedules.

import { call, json } from "../api.js";
import { el } from "../dom.js";
import { labelList, moment, shortId } from "../format.js";
import { outcomeInBrief } from "../job/changes.js";
import { kindName, statusBadges } from "../job/status.js";
import { timingInWords } from "../schedules/timing.js";
import { PagedList } from "./paged.js";

const SKIPS = {
  skipped_unchanged: "as nothing had changed",
  skipped_overlap: "as the run before had not ended",
};

/** What the last run found or why it was refused, and any run that was skipped after it. */
function news({ last_run: run, last_tick: tick }) {
  const isLatest = tick && (!run || new Date(tick.at) > new Date(run.created_at));
  const reason = isLatest && SKIPS[tick.outcome];
  const isForgotten = !run && tick?.outcome === "refused";
  return [
    run && outcomeInBrief(run),
    reason && `Skipped on ${moment(tick.at)}, ${reason}.`,
    isForgotten && `Refused on ${moment(tick.at)}. Run it now to see why.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function lastRun({ last_run: run, last_job: id }) {
  if (!run) return id ? "No longer kept" : "None yet";
  return el(
    "span",
    el("a", { href: `#/jobs/${run.id}` }, moment(run.created_at)),
    " ",
    statusBadges(run),
  );
}

function row(list, schedule) {
  const { id, paused } = schedule;
  const name = labelList(schedule.labels) || shortId(schedule);
  const runNow = async () => {
    const job = await json(`schedules/${id}/run`, { method: "POST" });
    location.hash = `#/jobs/${job.id}`;
  };
  const toggle = () => call(`schedules/${id}/${paused ? "resume" : "pause"}`, { method: "POST" });
  const remove = () =>
    confirm(`Delete the schedule ${name}? Its jobs stay.`) &&
    call(`schedules/${id}`, { method: "DELETE" });
  return [
    el(
      "span",
      el("a", { href: `#/jobs?schedule=${id}` }, name),
      el("small.line", kindName(schedule.kind)),
    ),
    timingInWords(schedule),
    paused ? "Paused" : (moment(schedule.next_run_at) ?? "Never"),
    lastRun(schedule),
    el(
      "span.actions",
      list.action("Run now", `Run now: ${name}`, runNow),
      list.action(paused ? "Resume" : "Pause", `Pause or resume ${name}`, toggle),
      list.action("Delete", `Delete ${name}`, remove),
    ),
  ];
}

export function schedulesView({ signal }) {
  const list = new PagedList({
    title: "Schedules",
    route: "schedules",
    noun: "schedule",
    signal,
    empty: "No schedules. To make one, open a finished job and choose “Repeat on a schedule”.",
    headings: ["Schedule", "When", "Next run", "Last run", "Actions"],
    row: (schedule) => row(list, schedule),
    under: news,
  });
  return list.node;
}
