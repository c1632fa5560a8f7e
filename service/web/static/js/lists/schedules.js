// The list of schedules.

import { address, call, json } from "../api.js";
import { el } from "../dom.js";
import { labelList, moment, shortId } from "../format.js";
import { PagedList } from "./paged.js";

const OUTCOMES = {
  started: "started",
  skipped_unchanged: "skipped, as nothing had changed",
  skipped_overlap: "skipped, as the run before had not ended",
  refused: "refused",
};

function row(list, schedule) {
  const { id, paused, last_tick: tick } = schedule;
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
    el("a", { href: `#/jobs?schedule=${id}` }, name),
    el("span", el("code", schedule.cron), ` ${schedule.timezone}`),
    paused ? "Paused" : (moment(schedule.next_run_at) ?? "Never"),
    tick ? `${moment(tick.at)}: ${OUTCOMES[tick.outcome] ?? tick.outcome}` : "None yet",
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
    empty: [
      "No schedules. A schedule analyses stored cores again as they change; make one through the ",
      el("a", { href: address("docs#/schedules") }, "API"),
      ".",
    ],
    headings: ["Schedule", "When", "Next run", "Last tick", "Actions"],
    row: (schedule) => row(list, schedule),
  });
  return list.node;
}
