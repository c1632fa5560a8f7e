// The result of a plan: what each design of a study could deliver.

import { el } from "../dom.js";
import { number, withUnit } from "../format.js";
import { answer, noticeList, panel, table } from "../widgets.js";
import { downloadBar } from "./downloads.js";
import { figurePanel } from "./figures.js";

/** Never 0 or 100 for a share that is neither. */
function percent(share) {
  const nearEnd = Math.min(share, 1 - share);
  return (100 * share).toFixed(nearEnd > 0 && nearEnd < 0.1 ? 1 : 0);
}

function chance(of, field) {
  if (of[field] === null) return "–";
  const [low, high] = of[`${field}_ci`].map(percent);
  return `${percent(of[field])}% (${low} to ${high}%)`;
}

const noiseOf = ({ white_sigma: white, red }) =>
  [
    white > 0 && `${number(white, 2)} white`,
    ...red.map((term) => `${number(term.sigma, 2)} red over ${number(term.time_scale, 2)}`),
  ]
    .filter(Boolean)
    .join(", ");

function titled(title, headings, rows, remark) {
  const all = table(title, ["Design", ...headings], rows, { stacks: true });
  return rows.length > 0 && panel(title, all, remark && el("p.muted", remark));
}

export function planResult(job, result, signal, summary) {
  const timed = (label) => withUnit(label, result.time_unit);
  const each = (list, cells) =>
    result.designs.flatMap((design) =>
      list(design).map((item) => [design.name, ...cells(item, design)]),
    );
  const figure = figurePanel(
    job,
    { time_unit: null }, // it has no period axis to mark
    [["detection", "The chance of finding each cycle"]],
    signal,
    "detection",
    "The designs compared",
  );
  return [
    el(
      "div.panel.stack",
      summary && answer(summary),
      noticeList(result.warnings),
      downloadBar(job, ["svg", "png", "report", "csv", "json"], figure.mainQuery),
    ),
    figure.node,
    titled(
      "The chance of finding each cycle",
      [timed("Period"), "Blind search", "Named period", "Runs"],
      each(
        (design) => design.cycles,
        (cycle, design) => [
          number(cycle.period, 4),
          chance(cycle, "detection"),
          chance(cycle, "named_detection"),
          String(design.runs),
        ],
      ),
      "A blind search allows for having tried every period. A named period was chosen beforehand.",
    ),
    titled(
      "The period's error, where the cycle is found",
      [timed("Period"), timed("Error"), "As reported", "Bound", "Bound, exact ages", "Coverage"],
      each(
        (design) => design.cycles.filter((cycle) => cycle.period_error !== null),
        (cycle) => [
          number(cycle.period, 4),
          ...["error", "se", "bound", "crb"].map((part) => number(cycle[`period_${part}`], 2)),
          chance(cycle, "coverage"),
        ],
      ),
      "The bounds are for a steady cycle. Coverage is how often the 95% interval held the true period.",
    ),
    titled(
      "False alarms in noise alone",
      ["Blind search", "Named periods", "Runs"],
      each(
        (design) => [design],
        (design) => [
          chance(design, "false_alarms"),
          chance(design, "named_false_alarms"),
          String(design.noise_runs),
        ],
      ),
    ),
    titled(
      "What was simulated",
      ["Cores", "Samples", timed("Span"), "Amplitudes", "Noise", "Shared", timed("Age error")],
      each(
        (design) => design.cores,
        (core, design) => [
          core.like ? `${core.count} like ${core.like}` : String(core.count),
          String(core.n_samples),
          number(core.span, 4),
          core.amplitudes.map((amplitude) => number(amplitude, 2)).join(", ") || "–",
          noiseOf(core.noise),
          `${Math.round(100 * design.shared_noise)}%`,
          number(core.age_sigma, 2),
        ],
      ),
    ),
  ];
}
