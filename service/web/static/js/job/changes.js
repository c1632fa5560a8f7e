// What a scheduled run has changed since the one before.

import { coreHref } from "../cores/records.js";
import { el } from "../dom.js";
import { count, sentence } from "../format.js";
import { panel } from "../widgets.js";
import { periodText } from "./lines.js";
import { wasRefused } from "./status.js";

/** Releases before 0.3 did not note the unit, which is that of the run's `result`. */
function cycleChanges(changes, result) {
  const period = (line) => periodText(line, changes.time_unit ?? result?.time_unit);
  return [
    ...changes.gained.map((line) => `gained a cycle of ${period(line)}`),
    ...changes.lost.map((line) => `lost the cycle of ${period(line)}`),
    ...changes.shifted.map(({ before, after }) => `${period(before)} shifted to ${period(after)}`),
  ];
}

const fateOf = ({ before, after }) =>
  before === null ? "came" : after === null ? "went" : "changed";

function coreChange(core) {
  const { ref, before, after } = core;
  const fates = {
    came: `came, as version ${after}`,
    went: "went",
    changed: `changed from version ${before} to ${after}`,
  };
  const name = after ? el("a", { href: coreHref(ref, after) }, ref) : ref;
  return el("li", name, ` ${fates[fateOf(core)]}.`);
}

export function changesPanel({ changes }, result) {
  if (!changes) return null;
  const { cores, note, earlier_release: release, since_job: earlier } = changes;
  const cycles = cycleChanges(changes, result).map((text) => el("li", `${sentence(text)}.`));
  const calm = release
    ? "No change in the cycles is listed."
    : "No cycle was gained or lost, and none moved beyond its errors.";
  return panel(
    "Since the last run",
    el("ul.changes.verdict", cycles.length ? cycles : el("li", calm)),
    cores &&
      el("ul.changes", cores.length ? cores.map(coreChange) : el("li", "No stored core changed.")),
    note && el("div.notice.warning", note),
    el("p", el("a", { href: `#/jobs/${earlier}` }, "See that run")),
  );
}

/** For a list: why a job failed, or what it changed. */
export function outcomeInBrief(job) {
  const { error, changes } = job;
  if (error) return `${wasRefused(job) ? "Refused" : "Failed"}: ${error.message}`;
  if (!changes) return "";
  const fates = (changes.cores ?? []).map(fateOf);
  const tally = (fate) => `${count(fates.filter((each) => each === fate).length, "core")} ${fate}`;
  const said = [
    cycleChanges(changes).join("; ") || "no change in the cycles",
    [...new Set(fates)].map(tally).join(", "),
    changes.earlier_release && `the run before was made by release ${changes.earlier_release}`,
  ];
  return said
    .filter(Boolean)
    .map((text) => `${sentence(text)}.`)
    .join(" ");
}
