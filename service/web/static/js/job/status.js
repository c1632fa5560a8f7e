// A job's kind and state, in words.

import { sentence } from "../format.js";
import { kindOf } from "../kinds/index.js";
import { badge } from "../widgets.js";

const STAGES = {
  prepare: "Preparing the cores",
  noise: "Fitting the noise",
  zoom: "Searching the band",
  search: "Testing the cycles",
  bounds: "Working out the errors",
  report: "Writing the result",
};

export const kindName = (kind) => kindOf(kind).title;

export const hasEnded = (job) => !["queued", "running"].includes(job.status);

/** A scheduled run that could not start. It has no request. */
export const wasRefused = (job) => Boolean(job.schedule && job.error && !job.started_at);

export const statusBadges = (job) => [
  badge(sentence(job.status), job.status),
  job.kept && [" ", badge("Kept", "used")],
];

export function activity({ kind, status, stage }) {
  if (status === "queued") return "Waiting for a worker";
  return kindOf(kind).stages?.[stage] ?? STAGES[stage] ?? "Working";
}
