// A spectral line in words, for tables and hover labels.

import { el } from "../dom.js";
import { interval, number, pValue, plusMinus, withUnit } from "../format.js";
import { badge, table } from "../widgets.js";
import { hoverLines } from "./chart.js";

export const alphaOf = (result) => result.provenance.options.alpha;

export const periodText = (line, unit) =>
  `${plusMinus(line.period, line.period_se)} ${unit ?? ""}`.trim();

/** The periods at which a cycle's own peak has half its height, up to ten times its own. */
export const periodRange = ({ frequency, width }) => [
  1 / (frequency + width / 2),
  1 / Math.max(frequency - width / 2, frequency / 10),
];

export const span = (ends) => interval(ends, ends[1] - ends[0]);

/** A result that release 0.1 stored has no widths: it never asked whether a cycle wanders. */
export function behaviour(line) {
  if (line.width === undefined) return "";
  return line.width ? `Wandering, ${span(periodRange(line))}` : "Steady";
}

/** Empty for a window's line, and in a result from before release 0.3. */
function wanderingChance({ wandering_probability: chance }) {
  if (typeof chance !== "number") return "";
  if (chance < 0.01) return "< 1%";
  return chance > 0.99 ? "> 99%" : `${Math.round(100 * chance)}%`;
}

export const WANDERING =
  "A steady cycle keeps its amplitude and phase along the record. " +
  "A wandering one does not: its period is the centre of its peak, and the range is that peak's width at half height.";

export const lineLabel = (line, result, ...more) =>
  hoverLines(
    `${periodText(line, result.time_unit)}, ${line.significant ? "significant" : "not significant"}`,
    `95% interval: ${interval(line.period_ci, line.period_se)}`,
    behaviour(line),
    `p-value: ${pValue(line.p_value, alphaOf(result))}`,
    `Amplitude: ${number(line.amplitude, 2)}`,
    ...more,
  );

export const supporters = (line) => line.cores.filter((core) => core.supports);

export function lineTable(name, lines, result, beside) {
  const unit = result.time_unit;
  const hasWidths = lines.some(behaviour);
  const hasChances = lines.some(wanderingChance);
  const row = (line) => [
    el(line.significant ? "strong" : "span.muted", plusMinus(line.period, line.period_se)),
    interval(line.period_ci, line.period_se),
    line.significant ? badge("Yes", "used") : "No",
    pValue(line.p_value, alphaOf(result)),
    line.amplitude.toPrecision(2),
    // A core's own test ignores the search, so every peak of noise would seem to be "seen".
    line.significant ? `${supporters(line).length} of ${line.cores.length}` : "–",
    ...(hasWidths ? [behaviour(line)] : []),
    ...(hasChances ? [wanderingChance(line) || "–"] : []),
  ];
  const headings = [
    withUnit("Period ± 1σ", unit),
    "95% interval",
    "Significant",
    "p-value",
    "Amplitude",
    "Seen in cores",
    ...(hasWidths ? ["Behaviour"] : []),
    ...(hasChances ? ["Chance that it wanders"] : []),
  ];
  return table(name, headings, lines.map(row), { stacks: true, whole: true, beside });
}
