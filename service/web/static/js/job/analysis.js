// The result of a joint analysis.

import { el, fill } from "../dom.js";
import {
  axisName,
  count,
  degrees,
  number,
  pValue,
  plusMinus,
  proxy,
  sentence,
  withUnit,
} from "../format.js";
import {
  answer,
  disclosure,
  field,
  noteList,
  panel,
  select,
  table,
  warningList,
} from "../widgets.js";
import { downloadBar } from "./downloads.js";
import { figurePanel } from "./figures.js";
import { WANDERING, alphaOf, behaviour, lineTable, periodText } from "./lines.js";
import { spectrum } from "./spectrum.js";
import { targetsPanel } from "./targets.js";

const FIGURES = [
  ["spectrum", "Joint spectrum"],
  ["cores", "Each core's own spectrum"],
  ["fits", "Each core with its fit"],
  ["cycles", "Each cycle through each core"],
  ["phases", "Amplitude and phase by core"],
];

/** The warnings by where they stand: beside a cycle, beside a core, or on their own. */
function placed(warnings, { components, cores }) {
  const left = new Set(warnings);
  const take = (isAbout) => [...left].filter((warning) => isAbout(warning) && left.delete(warning));
  return {
    byCycle: components.map((line) => take((warning) => warning.period === line.period)),
    byCore: cores.map((core) => take((warning) => warning.core === core.name)),
    general: [...left],
  };
}

function linesPanel(result, warnings) {
  const { components, candidates } = result;
  const others = disclosure(
    `${count(candidates.length, "candidate")}, found but not reported`,
    lineTable("Candidates", candidates, result),
  );
  others.open = !components.length;
  const note =
    "Amplitudes are the mean over cores scaled to unit variance. The p-value allows for the search over the whole band.";
  return panel(
    "Cycles",
    components.length > 0 && lineTable("Cycles", components, result, warnings),
    components.length > 0 && el("p.muted", note),
    components.some(behaviour) && el("p.muted", WANDERING),
    candidates.length > 0 && others,
  );
}

function lineByCore(line, result) {
  const units = new Map(result.cores.map((core) => [core.name, core.value_unit]));
  const row = (core) => [
    core.name,
    `${plusMinus(core.amplitude, core.amplitude_se)} ${units.get(core.name) ?? ""}`,
    plusMinus(degrees(core.phase), degrees(core.phase_se)),
    core.name === result.reference_core ? "reference" : plusMinus(core.lag, core.lag_se),
    pValue(core.p_value, alphaOf(result)),
    core.supports ? "Yes" : "No",
  ];
  const headings = [
    "Core",
    "Amplitude",
    "Phase (°)",
    withUnit("Lag", result.time_unit),
    "p-value alone",
    "Seen",
  ];
  return table("The cycle in each core", headings, line.cores.map(row), { stacks: true });
}

function byCore(result) {
  const lines = result.components;
  const holder = el("div");
  const title = (line) =>
    periodText(line, result.time_unit) + (line.significant ? "" : " (not significant)");
  const show = () => fill(holder, lineByCore(lines[which.value], result));
  const which = select(
    lines.map((line, index) => [index, title(line)]),
    show,
  );
  show();
  const origin = `${number(result.reference_age)} ${result.age_unit ?? ""}`.trim();
  const later = axisName(result) === "depth" ? "shallower" : "later";
  const note = `Errors are 1σ. Phases are those of a cosine at ${axisName(result)} ${origin}. A positive lag peaks ${later} than the reference core. A core's own p-value does not allow for the search.`;
  const drift = ` For a wandering cycle, the amplitude and the lag are averages along the core, and the phase holds only at that ${axisName(result)}.`;
  return disclosure(
    "Each cycle in each core",
    el("div.row", field("Cycle", which)),
    holder,
    el("p.muted", note, lines.some((line) => line.width) && drift),
  );
}

function coresPanel(result, warnings) {
  const named = result.cores.some(proxy);
  const dated = result.cores.some((core) => core.age_sigma);
  const row = (core) => [
    core.name,
    ...(named ? [proxy(core) || "–"] : []),
    core.n_samples.toLocaleString("en") + (core.n_dropped ? ` (${core.n_dropped} dropped)` : ""),
    `${number(core.age_min)} to ${number(core.age_max)}`,
    ...(dated ? [core.age_sigma ? number(core.age_sigma) : "taken as exact"] : []),
    `${Math.round(100 * core.variance_explained)}%`,
  ];
  const headings = [
    "Core",
    ...(named ? ["Proxy"] : []),
    "Samples",
    withUnit(`${sentence(axisName(result))}s`, result.age_unit),
    ...(dated ? [withUnit("Age error, 1σ", result.time_unit)] : []),
    "Variance explained",
  ];
  return panel(
    "Cores",
    table("Cores", headings, result.cores.map(row), { stacks: true, beside: warnings }),
    result.components.length > 0 && byCore(result),
  );
}

export function analysisResult(job, result, signal, summary) {
  const hasLines = result.components.length > 0;
  const applies = { cores: Boolean(result.power_spectrum), cycles: hasLines, phases: hasLines };
  const drawable = FIGURES.filter(([name]) => applies[name] ?? true);
  const figures = figurePanel(job, result, drawable, signal, "fits");
  const warnings = placed(summary.warnings, result);
  return [
    el(
      "div.panel.stack",
      answer(summary),
      spectrum(result, signal),
      warningList(warnings.general),
      noteList(summary.notes),
      downloadBar(job, ["svg", "png", "report", "csv", "fits", "json"], figures.mainQuery),
    ),
    linesPanel(result, warnings.byCycle),
    targetsPanel(result, [[[], result.targets]]),
    coresPanel(result, warnings.byCore),
    figures.node,
  ];
}
