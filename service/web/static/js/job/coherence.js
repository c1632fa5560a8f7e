// The result of a coherence: each core against the reference, by period and by band.

import { el } from "../dom.js";
import { interval, number, pValue, plusMinus, toError, withUnit } from "../format.js";
import { answer, field, noteList, panel, select, table, warningList } from "../widgets.js";
import { Chart, axis, colour, hoverLines, legend, periodAxis } from "./chart.js";
import { downloadBar } from "./downloads.js";
import { figurePanel } from "./figures.js";

const NONE = "–";
const inDegrees = (phase) => `${number(Math.round(phase))}°`;

function describe(result, pair) {
  const unit = result.time_unit ?? "";
  const x = pair.frequency.map((frequency) => 1 / frequency);
  // A forcing has no power where it has no lag.
  const known = (values) => values.map((value, i) => (pair.lag[i] === null ? null : value));
  const label = (period, coherence, lag) =>
    hoverLines(`Period ${number(period, 3)} ${unit}`, `Coherence ${coherence.toFixed(2)}`, lag);
  const lagAt = (i) =>
    pair.coherence[i] > pair.threshold[i] &&
    `Lag ${plusMinus(pair.lag[i], pair.lag_se[i])} ${unit}, or ${inDegrees(pair.phase[i])}`;
  const line = (values, name, more) => ({
    ...{ x, y: known(values), mode: "lines", hoverinfo: "skip" },
    line: { color: colour(name), width: 1.5, ...more },
  });
  const bands = pair.bands.filter((band) => band.significant);
  const inView = known(x).filter(Boolean);
  const data = [
    line(pair.threshold, "threshold", { dash: "dash", width: 1 }),
    {
      ...line(pair.coherence, "power"),
      hoverinfo: "text",
      hovertext: x.map((period, i) => label(period, pair.coherence[i], lagAt(i))),
    },
    {
      x: bands.map((band) => band.period),
      y: bands.map((band) => band.coherence),
      mode: "markers",
      marker: { color: colour("significant"), size: 9 },
      hoverinfo: "text",
      hovertext: bands.map(({ period, coherence, lag, lag_se: error }) =>
        label(period, coherence, `Lag ${plusMinus(lag, error)} ${unit}`),
      ),
    },
  ];
  return {
    data,
    layout: {
      xaxis: periodAxis(result.time_unit, inView.at(-1) ?? 1, inView[0] ?? 10),
      yaxis: axis("Squared coherence", { range: [0, 1.04] }),
    },
  };
}

const bandHeadings = ({ time_unit: unit }) => [
  ...[withUnit("Period", unit), "Coherence", "p-value"],
  ...[withUnit("Lag", unit), "95% interval", "Phase"],
];

/** A lag with no coherence behind it is noise, so is not shown. */
function bandCells(band, { provenance }) {
  const chance = pValue(band.p_value, provenance.options.alpha);
  const test = [number(band.period, 3), band.coherence.toFixed(2), chance];
  if (!band.significant) return [...test, el("span.muted", "Not significant"), NONE, NONE];
  const error = (band.lag_ci[1] - band.lag_ci[0]) / 2;
  return [...test, toError(band.lag, error), interval(band.lag_ci, error), inDegrees(band.phase)];
}

const shown = (name, headings, rows) =>
  rows.length > 0 && panel(name, table(name, headings, rows, { stacks: true }));

function tables(result) {
  const bands = result.pairs.flatMap(({ core, bands: own }) =>
    own.filter((band) => band.lag !== null).map((band) => [core, ...bandCells(band, result)]),
  );
  const pooled = result.pooled
    .filter((band) => band.cores.length > 1)
    .map((band) => [
      band.cores.length,
      ...bandCells(band, result),
      band.significant ? number(band.spread, 2) : NONE,
    ]);
  const ranges = result.pairs.flatMap(({ core, ranges: own }) =>
    own.map((range) => [
      core,
      `${number(range.period_min, 3)} to ${number(range.period_max, 3)}`,
      range.coherence.toFixed(2),
      inDegrees(range.phase),
      pValue(range.p_value, result.provenance.options.alpha),
    ]),
  );
  const periods = withUnit("Periods", result.time_unit);
  return [
    shown("All cores together", ["Cores", ...bandHeadings(result), "Spread of lags"], pooled),
    shown("Bands", ["Core", ...bandHeadings(result)], bands),
    shown(
      "Coherent periods",
      ["Core", periods, "Mean coherence", "Mean phase", "p-value, over all periods"],
      ranges,
    ),
  ];
}

export function coherenceResult(job, result, signal, summary) {
  const bands = result.pairs.flatMap((pair) => pair.bands);
  const names = [
    ["coherence", "Coherence and phase"],
    bands.some((band) => band.lag_ci) && ["wheels", "Phase wheels"],
    bands.some((band) => band.course) && ["bands", "The bands through time"],
  ].filter(Boolean);
  // Without a time unit the panel offers no orbital marks: these figures mark their own bands.
  const figures = figurePanel(job, {}, names, signal, names[1]?.[0], "Figures");
  const which = select(
    result.pairs.map((pair, index) => [index, pair.core]),
    () => chart.draw(),
  );
  const chart = new Chart(
    `Coherence with ${result.reference}. The tables below give its bands.`,
    () => describe(result, result.pairs[which.value]),
    signal,
  );
  const key = [
    ["power", `Coherence with ${result.reference}`],
    ["threshold", `Threshold at each period, α = ${number(result.provenance.options.alpha)}`],
    ["significant", "Significant band"],
  ];
  return [
    el(
      "div.panel.stack",
      answer(summary),
      result.pairs.length > 1 && el("div.row", field("Core", which)),
      legend(key),
      chart.node,
      warningList(summary.warnings),
      noteList(summary.notes),
      downloadBar(job, ["svg", "png", "report", "csv", "json"], figures.mainQuery),
    ),
    ...tables(result),
    figures.node,
  ];
}
