// The result of an evolutive analysis.

import { el } from "../dom.js";
import { axisName, count, number, plusMinus, proxy, sentence, withUnit } from "../format.js";
import { answer, noteList, panel, table, warningList } from "../widgets.js";
import { Chart, axis, colour, legend, periodAxis } from "./chart.js";
import { downloadBar } from "./downloads.js";
import { figurePanel } from "./figures.js";
import { alphaOf, lineLabel, periodRange, span } from "./lines.js";
import { targetLabel, targetsPanel } from "./targets.js";

// Light to dark in one hue, so that the order survives any colour blindness.
const SHADES = [
  [0, "#f4f8fb"],
  [0.35, "#a6cbe3"],
  [0.7, "#3f88bb"],
  [1, "#0a3a63"],
];

const agesOf = (window) => `${number(window.age_min, 5)} to ${number(window.age_max, 5)}`;
const sureLines = (window) => window.lines.filter((line) => line.significant);
const passedTargets = (window) => (window.targets ?? []).filter((target) => target.significant);

const peakPower = (windows) => windows.reduce((top, window) => Math.max(top, ...window.power), 0);

/** The borders between cells around these ascending centres. */
function edges(centres, lonelyWidth) {
  const first = centres.length > 1 ? centres[1] - centres[0] : lonelyWidth;
  const last = centres.length > 1 ? centres.at(-1) - centres.at(-2) : lonelyWidth;
  const inner = centres.slice(1).map((centre, index) => (centre + centres[index]) / 2);
  return [centres[0] - first / 2, ...inner, centres.at(-1) + last / 2];
}

function describe(result) {
  const { windows, time_unit: unit } = result;
  const position = sentence(axisName(result));
  const ages = edges(
    windows.map((window) => window.age),
    result.step,
  );
  const periods = edges(result.frequency.map(Math.log), 1).map((edge) => Math.exp(-edge));
  const points = windows.flatMap((window) => sureLines(window).map((line) => ({ window, line })));
  const map = {
    type: "heatmap",
    x: ages,
    y: periods,
    z: result.frequency.map((_, index) => windows.map((window) => window.power[index])),
    zmin: 0,
    zauto: false,
    zmax: peakPower(windows),
    colorscale: SHADES,
    // The key above gives the scale: it leaves a phone room for the map.
    showscale: false,
    hoverongaps: false,
    hovertemplate: `Mean periodogram: %{z:.2~g}<br>Period %{y:,.3~r} ${unit ?? ""}<br>${position} %{x:,.5~r}<extra></extra>`,
  };
  const lines = {
    x: points.map(({ window }) => window.age),
    y: points.map(({ line }) => line.period),
    mode: "markers",
    marker: { color: colour("significant"), size: 7, line: { color: "#fff", width: 1 } },
    hoverinfo: "text",
    hovertext: points.map(({ window, line }) =>
      lineLabel(
        line,
        result,
        `${position}s ${agesOf(window)}`,
        `Seen in ${line.n_supporting} of ${count(window.cores.length, "core")}`,
      ),
    ),
  };
  const wandering = points.filter(({ line }) => line.width);
  const ranges = {
    x: wandering.flatMap(({ window }) => [window.age, window.age, null]),
    y: wandering.flatMap(({ line }) => [...periodRange(line), null]),
    mode: "lines",
    line: { color: colour("significant"), width: 5 },
    opacity: 0.4,
    hoverinfo: "skip",
  };
  const passed = windows.flatMap((window) =>
    passedTargets(window).map((target) => ({ window, target })),
  );
  const targets = {
    x: passed.map(({ window }) => window.age),
    y: passed.map(({ target }) => target.period),
    mode: "markers",
    marker: { color: colour("target"), size: 17, symbol: "triangle-up" },
    hoverinfo: "text",
    hovertext: passed.map(({ window, target }) =>
      targetLabel(target, result, `${position}s ${agesOf(window)}`),
    ),
  };
  return {
    data: [map, ranges, targets, lines],
    layout: {
      xaxis: axis(withUnit(`Window's mid-${axisName(result)}`, result.age_unit), {
        range: [ages[0], ages.at(-1)],
        showgrid: false,
      }),
      yaxis: { ...periodAxis(unit, periods.at(-1), periods[0]), showgrid: false },
      plot_bgcolor: "#d5d5d5",
    },
  };
}

function windowTable(result) {
  const range = (line) => (line.width ? ` (wandering, ${span(periodRange(line))})` : "");
  const periods = (window) =>
    sureLines(window)
      .sort((a, b) => b.power - a.power)
      .map((line) => plusMinus(line.period, line.period_se) + range(line))
      .join(";  ");
  const row = (window) => [
    agesOf(window),
    window.cores.length,
    window.gap ? el("span.muted", `Not analysed: ${window.gap}`) : periods(window) || "None",
  ];
  const headings = [
    withUnit(`${sentence(axisName(result))}s`, result.age_unit),
    "Cores",
    `${withUnit("Significant periods ± 1σ", result.time_unit)}, strongest first`,
  ];
  return table("Windows", headings, result.windows.map(row));
}

export function evolutiveResult(job, result, signal, summary) {
  const hasAmplitudes = result.windows.some(({ lines }) => lines[0]?.cores?.length);
  const names = [["evolutive", "Evolutive spectrum"]];
  if (hasAmplitudes) names.push(["amplitudes", "Each core's amplitudes and lags"]);
  const figures = figurePanel(job, result, names, signal);
  const proxies = [...new Set(result.cores.map(proxy))].filter(Boolean).join(", ");
  const chart = new Chart(
    "Evolutive spectrum. The table below gives its cycles.",
    () => describe(result),
    signal,
  );
  const key = [
    ["significant", `Significant in its window at α = ${number(alphaOf(result))}`],
    result.windows.some((window) => sureLines(window).some((line) => line.width)) && [
      "width",
      "Range of a wandering cycle",
    ],
    result.windows.some((window) => passedTargets(window).length) && [
      "target",
      "Named period, significant in its own test",
    ],
    ["map", `Mean periodogram, from 0 to ${number(peakPower(result.windows), 2)} of the variance`],
    ["gap", "Not searched"],
  ].filter(Boolean);
  return [
    el(
      "div.panel.stack",
      answer(summary, proxies ? `Measured: ${proxies}.` : ""),
      legend(key),
      chart.node,
      warningList(summary.warnings),
      noteList(summary.notes),
      downloadBar(job, ["svg", "png", "report", "csv", "json"], figures.mainQuery),
    ),
    panel("Windows", windowTable(result)),
    targetsPanel(
      result,
      result.windows.map((window) => [[agesOf(window)], window.targets]),
      [withUnit(`${sentence(axisName(result))}s`, result.age_unit)],
    ),
    figures.node,
  ];
}
