// The list of jobs.

import { el } from "../dom.js";
import { labelList, moment, shortId } from "../format.js";
import { outcomeInBrief } from "../job/changes.js";
import { kindName, statusBadges } from "../job/status.js";
import { field, select, tickBox } from "../widgets.js";
import { PagedList } from "./paged.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export function jobsView({ signal, query }) {
  const schedule = query.get("schedule");
  const reload = () => list.reload();
  const status = select([["", "Any"], ...STATUSES.map((each) => [each, each])], reload);
  const kept = tickBox("Only kept jobs", { onchange: reload });
  const list = new PagedList({
    title: schedule ? "Runs of a schedule" : "Jobs",
    route: "jobs",
    noun: "job",
    signal,
    tools: [field("Status", status), kept.node],
    filters: () => ({ status: status.value, kept: kept.input.checked, schedule }),
    empty: ["No jobs to show. ", el("a", { href: "#/" }, "Start an analysis"), "."],
    headings: ["Job", "Kind", "Status", "Submitted"],
    row: (job) => [
      el("a", { href: `#/jobs/${job.id}` }, labelList(job.labels) || shortId(job)),
      kindName(job.kind) + (job.schedule ? ", scheduled" : ""),
      el("span", statusBadges(job)),
      moment(job.created_at),
    ],
    under: outcomeInBrief,
  });
  return list.node;
}
