// A spectral line in words, for tables and hover labels.

import { el } from "../dom.js";
import { interval, number, pValue, plusMinus, withUnit } from "../format.js";
import { badge, table } from "../widgets.js";
import { hoverLines } from "./chart.js";

export const alphaOf = (result) => result.provenance.options.alpha;

export const periodText = (line, unit) =>
  `${plusMinus(line.period, line.period_se)} ${unit ?? ""}`.trim();

export const lineLabel = (line, result, ...more) =>
  hoverLines(
    `${periodText(line, result.time_unit)}, ${line.significant ? "significant" : "not significant"}`,
    `95% interval: ${interval(line.period_ci, line.period_se)}`,
    `p-value: ${pValue(line.p_value, alphaOf(result))}`,
    `Power: ${number(line.power, 2)}`,
    ...more,
  );

export const supporters = (line) => line.cores.filter((core) => core.supports);

export function lineTable(name, lines, result) {
  const unit = result.time_unit;
  const row = (line) => [
    el(line.significant ? "strong" : "span.muted", plusMinus(line.period, line.period_se)),
    interval(line.period_ci, line.period_se),
    line.significant ? badge("Yes", "used") : "No",
    pValue(line.p_value, alphaOf(result)),
    line.amplitude.toPrecision(2),
    // A core's own test ignores the search, so every peak of noise would seem to be "seen".
    line.significant ? `${supporters(line).length} of ${line.cores.length}` : "–",
  ];
  const headings = [
    withUnit("Period ± 1σ", unit),
    "95% interval",
    "Significant",
    "p-value",
    "Amplitude",
    "Seen in cores",
  ];
  return table(name, headings, lines.map(row), { stacks: true, whole: true });
}
