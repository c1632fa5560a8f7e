// The result of a chronology: each core's duration, its rivals, and the figures.

import { el } from "../dom.js";
import { interval, number, pValue, plusMinus, sentence, shortId, toError } from "../format.js";
import { ErrorBox, answer, button, noteList, panel, table, warningList } from "../widgets.js";
import { download, downloadBar, saveCores, storeButton, storeCores } from "./downloads.js";
import { figurePanel } from "./figures.js";

const FIGURES = [
  ["ages", "Age and rate against depth"],
  ["evidence", "Evidence against the mean rate"],
  ["tuned", "Each record with its fit"],
  ["stack", "The stack"],
];
const SPAN = ["Duration (kyr)", "95% interval", "Mean rate (cm/kyr)"];

function estimate(value, ends) {
  const error = Math.min((ends[1] - ends[0]) / 2, value > 0 ? value / 10 : Infinity);
  return [toError(value, error), interval(ends, error)];
}

function alignedTable({ cores, provenance }) {
  const end = (core, at) => estimate(core.age.at(at), [core.age_low.at(at), core.age_high.at(at)]);
  const row = (core) => [
    core.name,
    ...end(core, 0),
    ...end(core, -1),
    number(core.mean_rate, 3),
    number(core.scale, 2),
    pValue(core.p_value, provenance.options.alpha),
  ];
  const ends = ["Top (kyr)", "95% interval", "Base (kyr)", "95% interval"];
  const headings = ["Core", ...ends, "Mean rate (cm/kyr)", "Scale", "p alone"];
  return table("Ages", headings, cores.map(row), { stacks: true });
}

function coreTable({ cores, provenance }) {
  const row = (core) => [
    core.name,
    ...estimate(core.duration, core.duration_ci),
    number(core.mean_rate, 3),
    pValue(core.p_value, provenance.options.alpha),
    core.correlated_with.join(", ") || "–",
  ];
  const headings = ["Core", ...SPAN, "p alone", "Dated with"];
  return table("Durations", headings, cores.map(row), { stacks: true });
}

function rivalPanel({ alternatives }) {
  const contested = new Set(alternatives.flatMap((each) => (each.is_leading ? [] : each.cores)));
  const rows = alternatives
    .filter((each) => contested.has(each.cores[0]))
    .flatMap((each) =>
      each.cores.map((name, index) => [
        name,
        `${Math.round(100 * each.weight)}%`,
        ...estimate(each.durations[index], each.duration_cis[index]),
        number(each.mean_rates[index], 3),
        sentence(each.description),
      ]),
    );
  const headings = ["Core", "Weight", ...SPAN, "Reading"];
  return (
    rows.length > 0 &&
    panel("Rival solutions", table("Rival solutions", headings, rows, { stacks: true }))
  );
}

function datePanel({ cores }) {
  const holes = [...new Map(cores.map((core) => [core.hole, core])).values()];
  const at = (core, { depth }) => `${number(depth)} ${core.depth_unit}`;
  const dates = holes.flatMap((core) =>
    core.dates.map((date) => [
      [core.hole, date.name].filter(Boolean).join(", "),
      at(core, date),
      date.age_sigma ? plusMinus(date.age, date.age_sigma) : number(date.age, 10),
      ...estimate(date.model_age, date.model_age_ci),
    ]),
  );
  const gaps = holes.flatMap((core) =>
    core.hiatuses.map((gap) => [
      core.hole,
      at(core, gap),
      ...(gap.duration_ci ? estimate(gap.duration, gap.duration_ci) : ["unknown", "–"]),
    ]),
  );
  const shown = (name, headings, rows) =>
    rows.length > 0 && table(name, ["Hole", ...headings, "95% interval"], rows, { stacks: true });
  return (
    dates.length + gaps.length > 0 &&
    panel(
      "Dates and hiatuses",
      shown("Dates", ["Date at", "Age ± 1σ (kyr)", "Model age (kyr)"], dates),
      shown("Hiatuses", ["Hiatus at", "Time missing (kyr)"], gaps),
    )
  );
}

/** The fields of a core that say where its ages came from. */
const origin = ({ is_dated, tuned_to, aligned_to, cycles }) => ({
  ...(is_dated ? { age_unit: "kyr BP" } : { age_unit: "kyr", is_floating: true }),
  tuned_to: tuned_to ?? (cycles?.length ? cycles.map((cycle) => cycle.period) : undefined),
  aligned_to: aligned_to ?? undefined,
});

/** As `DatedCore.as_core` does in Python. */
export const datedCores = (result) =>
  result.cores.map((core) => {
    const { name, age, value, value_name, value_unit, age_ensemble } = core;
    return { name, age, value, value_name, value_unit, age_ensemble, ...origin(core) };
  });

function stackPanel(job, { stack }) {
  if (!stack) return false;
  const { age, age_sigma, value, value_se: value_sigma, value_name, value_unit } = stack;
  const name = job.id ? `stack ${shortId(job)}` : "stack";
  const core = { name, age, age_sigma, value, value_sigma, value_name, value_unit };
  const errors = new ErrorBox();
  const getTable = errors.guard(() => download(job, "result.csv?table=stack", "stack.csv"));
  return panel(
    "Stack",
    el("p.muted", `The mean of ${stack.cores.join(", ")}. Once stored, it can be a reference.`),
    storeButton(
      "Store the stack",
      [{ ...core, ...origin(stack) }],
      job.id && button("Stack (CSV)", getTable),
    ),
    errors.node,
  );
}

export function chronologyResult(job, result, signal, summary) {
  const names = FIGURES.filter(([name]) => name !== "stack" || result.stack);
  // Without a time unit the panel offers no orbital marks, which these figures have no axis for.
  const figures = figurePanel(job, {}, names, signal, "ages", "Figures");
  const cores = datedCores(result);
  return [
    el(
      "div.panel.stack",
      answer(summary),
      warningList(summary.warnings),
      result.reference ? alignedTable(result) : coreTable(result),
      noteList(summary.notes),
      downloadBar(job, ["report", "csv", "json"]),
    ),
    figures.node,
    rivalPanel(result),
    datePanel(result),
    stackPanel(job, result),
    panel(
      "Use these ages",
      el(
        "p.muted",
        "Each core keeps its ensemble of ages. An analysis of it will say that finding what it was fitted to is circular.",
      ),
      storeCores(cores, saveCores(job, cores)),
    ),
  ];
}
