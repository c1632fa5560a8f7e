// The interactive spectrum: the lines and their intervals, over the baselines and the threshold.

import { el } from "../dom.js";
import { number, toError } from "../format.js";
import { tickBox } from "../widgets.js";
import { Chart, axis, colour, hoverLines, legend, periodAxis } from "./chart.js";
import { alphaOf, lineLabel, supporters } from "./lines.js";

const NAMES_IN_LABEL = 4;
const LONGEST_NAME = 40;
const LABEL_ROOM_PX = 46;

const highest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

function curve(name, frequency, power, unit, line) {
  return {
    name,
    x: frequency.map((each) => 1 / each),
    y: power,
    mode: "lines",
    line,
    hovertemplate: `${name}<br>%{y:.2~g} at %{x:,.5~r} ${unit ?? ""}<extra></extra>`,
  };
}

function seenIn(line) {
  const names = supporters(line).map(({ name }) =>
    name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name,
  );
  const listed = names.length <= NAMES_IN_LABEL ? names.map((name) => `· ${name}`) : [];
  return [`Seen in ${names.length} of ${line.cores.length} cores`, ...listed];
}

/** A significant line is a filled point on a stem. Any other is an open grey one with no stem. */
function lineTraces(lines, significant, result, floor) {
  const ink = colour(significant ? "significant" : "doubtful");
  const points = {
    name: significant ? "significant" : "not significant",
    x: lines.map((line) => line.period),
    y: lines.map((line) => line.power),
    mode: "markers",
    marker: {
      color: ink,
      size: significant ? 10 : 8,
      symbol: significant ? "circle" : "circle-open",
    },
    error_x: {
      symmetric: false,
      array: lines.map((line) => line.period_ci[1] - line.period),
      arrayminus: lines.map((line) => line.period - line.period_ci[0]),
      color: ink,
      thickness: significant ? 2 : 1,
      width: significant ? 5 : 3,
    },
    hoverinfo: "text",
    hovertext: lines.map((line) => lineLabel(line, result, ...seenIn(line))),
  };
  const stems = {
    x: lines.flatMap((line) => [line.period, line.period, null]),
    y: lines.flatMap((line) => [floor, line.power, null]),
    mode: "lines",
    line: { color: ink, width: 2 },
    hoverinfo: "skip",
  };
  return significant ? [stems, points] : [points];
}

/** The periods above the strongest lines, as many as there is room for. */
function periodLabels(lines, logarithmic, roomInDecades) {
  const labelled = [];
  for (const line of lines.toSorted((a, b) => b.power - a.power)) {
    if (labelled.every((other) => Math.abs(Math.log10(other.period / line.period)) > roomInDecades))
      labelled.push(line);
  }
  return labelled.map((line) => ({
    x: Math.log10(line.period),
    y: logarithmic ? Math.log10(line.power) : line.power,
    text: hoverLines(toError(line.period, line.period_se)),
    yshift: 17,
    showarrow: false,
    bgcolor: "rgba(255, 255, 255, 0.8)",
    font: { color: colour("significant") },
  }));
}

function describe(result, logarithmic, width) {
  const { periodograms, significance, time_unit: unit } = result;
  const { period_min: shortest, period_max: longest } = result.provenance.options;
  const lines = [...result.components, ...result.candidates];
  const [sure, doubtful] = [true, false].map((wanted) =>
    lines.filter((line) => line.significant === wanted),
  );
  const powers = lines.map((line) => line.power);
  // Red noise lifts the threshold at long periods far above all else, so its top may be cut off.
  const lowestThreshold = Math.min(...significance.power);
  const shown = highest([
    ...powers,
    highest(periodograms.mean),
    highest(periodograms.stacked),
    lowestThreshold,
  ]);
  const top = Math.max(shown, Math.min(highest(significance.power), 1.5 * shown));
  const floor = Math.min(lowestThreshold, ...sure.map((line) => line.power)) / 30;
  const range = logarithmic ? [Math.log10(floor), Math.log10(3 * top)] : [0, 1.15 * top];
  return {
    data: [
      curve("Periodogram of the stack", periodograms.frequency, periodograms.stacked, unit, {
        color: colour("stacked"),
        width: 1,
        dash: "2px,2px",
      }),
      curve("Mean periodogram", periodograms.frequency, periodograms.mean, unit, {
        color: colour("mean"),
        width: 1.3,
      }),
      curve("Significance threshold", significance.frequency, significance.power, unit, {
        color: colour("threshold"),
        width: 1.6,
        dash: "7px,4px",
      }),
      ...lineTraces(doubtful, false, result),
      ...lineTraces(sure, true, result, logarithmic ? floor : 0),
    ],
    layout: {
      xaxis: periodAxis(unit, shortest / 1.03, longest * 1.03),
      yaxis: axis("Power (share of variance)", { type: logarithmic ? "log" : "linear", range }),
      annotations: periodLabels(
        sure,
        logarithmic,
        (Math.log10(longest / shortest) * LABEL_ROOM_PX) / width,
      ),
    },
  };
}

export function spectrum(result, signal) {
  const logarithmic = tickBox("Logarithmic power", { onchange: () => chart.draw() });
  const chart = new Chart(
    "Joint spectrum. The table below gives its lines.",
    () => describe(result, logarithmic.input.checked, chart.canvas.offsetWidth),
    signal,
    logarithmic.node,
  );
  const lines = [...result.components, ...result.candidates];
  const key = legend(
    [
      lines.some((line) => line.significant) && [
        "significant",
        "Significant line, with its 95% interval",
      ],
      lines.some((line) => !line.significant) && ["doubtful", "Not significant"],
      ["threshold", `Threshold for lines, at α = ${number(alphaOf(result))}`],
      ["mean", "Mean periodogram"],
      ["stacked", "Periodogram of the stack"],
    ].filter(Boolean),
  );
  const caveat =
    "The periodograms are for comparison, and the threshold does not apply to them. " +
    "It is drawn for a line that is equally strong in every core; each line's own p-value decides.";
  return [key, chart.node, el("p.muted", caveat)];
}
