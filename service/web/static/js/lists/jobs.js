// The list of jobs.

import { el } from "../dom.js";
import { labelList, moment, shortId } from "../format.js";
import { kindName, statusBadge } from "../job/status.js";
import { field, select } from "../widgets.js";
import { PagedList } from "./paged.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export function jobsView({ signal, query }) {
  const schedule = query.get("schedule");
  const status = select([["", "Any"], ...STATUSES.map((each) => [each, each])], () =>
    list.reload(),
  );
  const list = new PagedList({
    title: schedule ? "Runs of a schedule" : "Jobs",
    route: "jobs",
    noun: "job",
    signal,
    tools: field("Status", status),
    filters: () => ({ status: status.value, schedule }),
    empty: ["No jobs to show. ", el("a", { href: "#/" }, "Start an analysis"), "."],
    headings: ["Job", "Kind", "Status", "Submitted"],
    row: (job) => [
      el("a", { href: `#/jobs/${job.id}` }, labelList(job.labels) || shortId(job)),
      kindName(job.kind) + (job.schedule ? ", scheduled" : ""),
      statusBadge(job),
      moment(job.created_at),
    ],
  });
  return list.node;
}
