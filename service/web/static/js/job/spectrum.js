// The interactive spectrum: each cycle on its peak, over the background and the threshold.

import { el, fill } from "../dom.js";
import { count, number, toError } from "../format.js";
import { field, select, tickBox } from "../widgets.js";
import { Chart, axis, colour, legend, periodAxis } from "./chart.js";
import { alphaOf, lineLabel, periodRange, supporters } from "./lines.js";
import { targetLabel, wasTested } from "./targets.js";

const NAMES_IN_LABEL = 4;
const LONGEST_NAME = 40;
const LABEL_ROOM_PX = 40;
const AXIS_ROOM_PX = 90;
const NARROW_PX = 600;
const DEPTH_BELOW_BACKGROUND = 10;
// Noise-free data have a background near rounding error, far below anything worth seeing.
const GREATEST_RANGE = 1e12;
const CAPTIONS = {
  joint:
    "The markers carry the verdict. The threshold is what a steady cycle needs if it is equally strong in " +
    "every core, so a wandering one can pass below it. Noise crosses the pointwise levels at 5% and 1% of " +
    "all periods, so crossing them is no evidence of a cycle.",
  bent:
    "The release that made this result adjusted the threshold at each peak to agree with that peak's test, " +
    "so quote the p-value, not the gap.",
  core: "One core has no threshold, as the cores were tested together. A peak here is not a finding.",
  periodogram:
    "This result was stored by an earlier release, and has only a periodogram. " +
    "Its unmarked peaks were not tested, and are no evidence of a cycle.",
};

const highest = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const isSure = (line) => line.significant;

/** What is drawn: the joint spectrum, or with a number for `core`, that core's own. */
function viewOf(result, core) {
  const spectrum = result.power_spectrum;
  if (!spectrum) {
    // A periodogram's peaks would cross any threshold, so it is drawn with none.
    const { frequency, mean } = result.periodograms;
    return { kind: "periodogram", frequency, power: mean };
  }
  if (core === null) return { kind: "joint", ...spectrum };
  return { kind: "core", core, frequency: spectrum.frequency, ...spectrum.cores[core] };
}

/** Where a curve, drawn on logarithmic axes, passes a frequency. */
function heightAt({ frequency }, curve, at) {
  const after = frequency.findIndex((each) => each >= at);
  if (after <= 0) return curve.at(after);
  const share =
    Math.log(at / frequency[after - 1]) / Math.log(frequency[after] / frequency[after - 1]);
  return curve[after - 1] ** (1 - share) * curve[after] ** share;
}

/** `look` names a colour and a swatch of the style sheet. */
function curvesOf({ kind, power, background, threshold, pointwise_95, pointwise_99 }, result) {
  const alpha = number(alphaOf(result));
  const pointwise = (share, values) => ({
    look: "pointwise",
    name: `Pointwise ${share}% (not a test)`,
    values,
    dash: "2px,3px",
  });
  return [
    { look: "power", name: kind === "periodogram" ? "Periodogram" : "Spectrum", values: power },
    { look: "background", name: "Background noise", values: background, width: 1.8 },
    {
      look: "threshold",
      name: `Threshold for a steady cycle (α = ${alpha})`,
      values: threshold,
      dash: "7px,4px",
    },
    pointwise(95, pointwise_95),
    pointwise(99, pointwise_99),
  ].filter(({ values }) => values);
}

/** The cycles by standing, top one first. Only a significant, reported one is filled. */
function groupsOf(view, { components, candidates, cores }) {
  const sure = components.filter(isSure);
  const group = (look, symbol, name, lines) => ({ look, symbol, name, lines });
  if (view.kind === "core") {
    const shown = sure.filter((line) => line.cores[view.core].supports);
    const others = sure.filter((line) => !shown.includes(line));
    return [
      group("significant", "circle", "A joint cycle that this core shows on its own", shown),
      group("unsupported", "circle-open", "A joint cycle that this core does not show", others),
    ];
  }
  // A high point on the flank of a significant cycle is no peak of its own.
  const cell = 1 / highest(cores.map((core) => core.age_max - core.age_min));
  const isOnFlank = ({ frequency: at }) =>
    sure.some((line) => Math.abs(line.frequency - at) <= cell + (line.width ?? 0));
  const weak = [...components, ...candidates].filter((line) => !isSure(line) && !isOnFlank(line));
  return [
    group("significant", "circle", "Significant, with its 95% interval", sure),
    group("unreported", "diamond-open", "Significant, not reported", candidates.filter(isSure)),
    group("doubtful", "x-thin-open", "Not significant", weak),
  ];
}

function targetGroups(view, result) {
  const tested = view.kind === "joint" ? result.targets.filter(wasTested) : [];
  return [
    {
      look: "target",
      symbol: "triangle-up",
      name: "Named period, significant in its own test",
      targets: tested.filter(isSure),
    },
    {
      look: "target.missed",
      symbol: "triangle-up-open",
      name: "Named period, not significant",
      targets: tested.filter((target) => !isSure(target)),
    },
  ].filter(({ targets }) => targets.length);
}

const wanderingIn = (view, { components }) =>
  components.filter((line) => view.kind === "joint" && isSure(line) && line.width);

const curveTrace = ({ look, name, values, dash, width = 1.2 }, view, unit) => ({
  x: view.frequency.map((each) => 1 / each),
  y: values,
  mode: "lines",
  line: { color: colour(look), width, dash },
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

const bars = (items, ends, look, width) => ({
  symmetric: false,
  array: items.map((item) => item[ends][1] - item.period),
  arrayminus: items.map((item) => item.period - item[ends][0]),
  color: colour(look),
  thickness: 1.5,
  width,
});

const pointTrace = ({ look, symbol, lines }, view, result) => ({
  x: lines.map((line) => line.period),
  y: lines.map((line) => heightAt(view, view.power, line.frequency)),
  mode: "markers",
  marker: {
    color: colour(look),
    size: 9,
    symbol,
    line: { width: look === "significant" ? 0 : 1.5 },
  },
  error_x: {
    visible: look === "significant" && view.kind !== "core",
    ...bars(lines, "period_ci", look, 5),
  },
  hoverinfo: "text",
  hovertext: lines.map((line) => lineLabel(line, result, ...seenIn(line))),
});

/** Along the foot, away from the threshold, which is not the one that they are held to. */
const targetTrace = ({ symbol, targets }, foot, result) => ({
  x: targets.map((target) => target.period),
  y: targets.map(() => foot),
  mode: "markers",
  marker: { color: colour("target"), size: 12, symbol },
  error_x: bars(targets, "period_range", "target", 0),
  hoverinfo: "text",
  hovertext: targets.map((target) => targetLabel(target, result)),
});

function widthBand(line) {
  const [x0, x1] = periodRange(line);
  const look = { fillcolor: colour("width"), line: { width: 0 }, layer: "below" };
  return { type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, ...look };
}

/** The periods of the surest cycles, as many as there is room for, clear of every curve. */
function periodLabels(lines, view, logarithmic, roomInDecades) {
  const apart = (a, b) => Math.abs(Math.log10(a / b));
  const labelled = [];
  for (const line of [...lines].sort((a, b) => a.p_value - b.p_value)) {
    if (labelled.every((other) => apart(other.period, line.period) > roomInDecades))
      labelled.push(line);
  }
  return labelled.map((line) => {
    const isUnder = (_, index) => apart(view.frequency[index], line.frequency) < roomInDecades / 2;
    const top = highest([
      heightAt(view, view.power, line.frequency),
      ...view.power.filter(isUnder),
      ...(view.threshold ?? []).filter(isUnder),
    ]);
    return {
      x: Math.log10(line.period),
      y: logarithmic ? Math.log10(top) : top,
      // Three digits or fewer, so that neighbours have room.
      text: toError(line.period, Math.max(10 * line.period_se, line.period / 10)),
      yshift: 15,
      showarrow: false,
    };
  });
}

function describe(result, view, logarithmic, width) {
  const unit = result.time_unit;
  const targets = targetGroups(view, result);
  const periods = [
    1 / view.frequency[0],
    1 / view.frequency.at(-1),
    ...targets.flatMap((group) => group.targets.map((target) => target.period)),
  ];
  const [shortest, longest] = [Math.min(...periods), Math.max(...periods)];
  const top = Math.max(highest(view.power), highest(view.threshold ?? []));
  const level = view.background
    ? Math.min(...view.background)
    : [...view.power].sort((a, b) => a - b)[view.power.length >> 1];
  const floor = Math.max(level / DEPTH_BELOW_BACKGROUND, top / GREATEST_RANGE);
  const [low, high] = [floor, top].map(Math.log10);
  const range = logarithmic ? [low, high + (high - low) / 8] : [0, 1.15 * top];
  const foot = logarithmic ? floor * (top / floor) ** 0.035 : 0.035 * top;
  const margin = (longest / shortest) ** 0.015;
  const per = view.background ? ` per cycle/${unit ?? "unit"}` : "";
  return {
    data: [
      ...curvesOf(view, result).map((curve) => curveTrace(curve, view, unit)),
      ...targets.map((group) => targetTrace(group, foot, result)),
      ...groupsOf(view, result)
        .map((group) => pointTrace(group, view, result))
        .reverse(),
    ],
    layout: {
      xaxis: periodAxis(unit, shortest / margin, longest * margin),
      yaxis: axis(width < NARROW_PX ? "Power" : `Power (share of the variance${per})`, {
        type: logarithmic ? "log" : "linear",
        range,
      }),
      shapes: wanderingIn(view, result).map(widthBand),
      annotations: periodLabels(
        result.components.filter(isSure),
        view,
        logarithmic,
        (Math.log10(longest / shortest) * LABEL_ROOM_PX) / (width - AXIS_ROOM_PX),
      ),
    },
  };
}

function keyOf(view, result) {
  const shown = [
    ...curvesOf(view, result),
    ...groupsOf(view, result).filter((group) => group.lines.length),
    wanderingIn(view, result).length > 0 && { look: "width", name: "Range of a wandering cycle" },
    ...targetGroups(view, result),
  ];
  return legend(shown.filter(Boolean).map(({ look, name }) => [look, name]));
}

export function spectrum(result, signal) {
  const [key, caption] = [el("div"), el("p.muted")];
  const view = () => viewOf(result, whose.value === "" ? null : Number(whose.value));
  const explain = () => {
    fill(key, keyOf(view(), result));
    const isBent = view().kind === "joint" && !view().pointwise_95;
    caption.textContent = CAPTIONS[isBent ? "bent" : view().kind];
  };
  const redraw = () => {
    explain();
    chart.draw();
  };
  const whose = select(
    [["", "All cores together"], ...result.cores.map((core, index) => [index, core.name])],
    redraw,
  );
  whose.setAttribute("aria-label", "Spectrum of");
  const hasChoice = Boolean(result.power_spectrum) && result.cores.length > 1;
  const logarithmic = tickBox("Logarithmic power", { checked: true, onchange: redraw });
  const chart = new Chart(
    "Spectrum. The table below gives its cycles.",
    () => describe(result, view(), logarithmic.input.checked, chart.canvas.offsetWidth),
    signal,
    logarithmic.node,
    hasChoice && whose,
  );
  explain();
  return [key, chart.node, caption];
}
