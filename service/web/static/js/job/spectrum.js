// The interactive spectrum: the lines and their intervals, over the baselines and the threshold.

import { el } from "../dom.js";
import { count, number, toError } from "../format.js";
import { tickBox } from "../widgets.js";
import { Chart, axis, colour, legend, periodAxis } from "./chart.js";
import { alphaOf, lineLabel, supporters } from "./lines.js";

const NAMES_IN_LABEL = 4;
const LONGEST_NAME = 40;
const LABEL_ROOM_PX = 40;
const DEPTH_BELOW_THRESHOLD = 30;

const highest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

/** The curves, top one first. `look` names a colour and a swatch of the style sheet. */
function curvesOf({ periodograms, significance, cores, provenance }) {
  const { frequency, mean, stacked } = periodograms;
  const name = `Threshold for lines, at α = ${number(provenance.options.alpha)}`;
  const threshold = { look: "threshold", name, ...significance, dash: "7px,4px" };
  if (cores.length === 1)
    return [threshold, { look: "mean", name: "Periodogram", frequency, power: mean }];
  return [
    threshold,
    { look: "mean", name: "Mean periodogram", frequency, power: mean },
    { look: "stacked", name: "Stacked periodogram", frequency, power: stacked },
  ];
}

/** The lines by standing, top one first. Only a significant, reported line is filled or has a stem. */
function groupsOf({ components, candidates }) {
  const sure = (line) => line.significant;
  return [
    {
      look: "significant",
      name: "Significant, with its 95% interval",
      symbol: "circle",
      lines: components.filter(sure),
    },
    {
      look: "unreported",
      name: "Significant, not reported",
      symbol: "diamond-open",
      lines: candidates.filter(sure),
    },
    {
      look: "doubtful",
      name: "Not significant",
      symbol: "x-thin-open",
      lines: [...components, ...candidates].filter((line) => !sure(line)),
    },
  ];
}

const curveTrace = ({ look, name, frequency, power, dash }, unit) => ({
  x: frequency.map((each) => 1 / each),
  y: power,
  mode: "lines",
  line: { color: colour(look), width: 1.3, dash },
  hovertemplate: `${name}<br>%{y:.2~g} at %{x:,.5~r} ${unit ?? ""}<extra></extra>`,
});

function seenIn(line) {
  if (!line.significant) return [];
  const short = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name);
  const names = supporters(line).map((core) => `· ${short(core.name)}`);
  return [
    `Seen in ${names.length} of ${count(line.cores.length, "core")}`,
    ...(names.length <= NAMES_IN_LABEL ? names : []),
  ];
}

const pointTrace = ({ look, symbol, lines }, result) => ({
  x: lines.map((line) => line.period),
  y: lines.map((line) => line.power),
  mode: "markers",
  marker: {
    color: colour(look),
    size: 9,
    symbol,
    line: { width: look === "significant" ? 0 : 1.5 },
  },
  error_x: {
    visible: look === "significant",
    symmetric: false,
    array: lines.map((line) => line.period_ci[1] - line.period),
    arrayminus: lines.map((line) => line.period - line.period_ci[0]),
    color: colour(look),
    thickness: 1.5,
    width: 6,
  },
  hoverinfo: "text",
  hovertext: lines.map((line) => lineLabel(line, result, ...seenIn(line))),
});

const stemTrace = (lines, floor) => ({
  x: lines.flatMap((line) => [line.period, line.period, null]),
  y: lines.flatMap((line) => [floor, line.power, null]),
  mode: "lines",
  line: { color: colour("significant"), width: 1.5 },
  hoverinfo: "skip",
});

/** The periods above the strongest lines, as many as there is room for. */
function periodLabels(lines, logarithmic, roomInDecades) {
  const labelled = [];
  for (const line of [...lines].sort((a, b) => b.power - a.power)) {
    const apart = (other) => Math.abs(Math.log10(other.period / line.period)) > roomInDecades;
    if (labelled.every(apart)) labelled.push(line);
  }
  return labelled.map((line) => ({
    x: Math.log10(line.period),
    y: logarithmic ? Math.log10(line.power) : line.power,
    // Three digits or fewer, so that neighbours have room.
    text: toError(line.period, Math.max(10 * line.period_se, line.period / 10)),
    yshift: 18,
    showarrow: false,
    bgcolor: "rgba(255, 255, 255, 0.8)",
  }));
}

function describe(result, logarithmic, width) {
  const { period_min: shortest, period_max: longest } = result.provenance.options;
  const [curves, groups] = [curvesOf(result), groupsOf(result)];
  const [threshold, mean] = curves;
  const sure = groups[0].lines;
  const powers = groups.flatMap((group) => group.lines.map((line) => line.power));
  const top = highest([...powers, ...curves.map((curve) => Math.min(1, highest(curve.power)))]);
  // Noise-free data have a threshold near rounding error, far below anything worth seeing.
  const floor = Math.min(
    Math.max(Math.min(...threshold.power), 1e-9) / DEPTH_BELOW_THRESHOLD,
    highest(mean.power) / 10,
    ...sure.map((line) => line.power / 2),
  );
  const [low, high] = [floor, top].map(Math.log10);
  const range = logarithmic ? [low, high + (high - low) / 8] : [0, 1.15 * top];
  const margin = (longest / shortest) ** 0.015;
  return {
    data: [
      ...curves.map((curve) => curveTrace(curve, result.time_unit)).reverse(),
      stemTrace(sure, logarithmic ? floor / 1000 : 0),
      ...groups.map((group) => pointTrace(group, result)).reverse(),
    ],
    layout: {
      xaxis: periodAxis(result.time_unit, shortest / margin, longest * margin),
      yaxis: axis("Power (share of the variance)", { type: logarithmic ? "log" : "linear", range }),
      annotations: periodLabels(
        sure,
        logarithmic,
        (Math.log10(longest / shortest) * LABEL_ROOM_PX) / width,
      ),
    },
  };
}

export function spectrum(result, signal) {
  const logarithmic = tickBox("Logarithmic power", { checked: true, onchange: () => chart.draw() });
  const chart = new Chart(
    "Joint spectrum. The table below gives its lines.",
    () => describe(result, logarithmic.input.checked, chart.canvas.offsetWidth),
    signal,
    logarithmic.node,
  );
  const shown = [...groupsOf(result).filter((group) => group.lines.length), ...curvesOf(result)];
  const caveat =
    "The threshold is for lines, not for periodograms. " +
    "It assumes a line that is equally strong in every core; each line's own p-value decides.";
  return [legend(shown.map(({ look, name }) => [look, name])), chart.node, el("p.muted", caveat)];
}
