// The result of a bounds job, as standard deviations: those are what one quotes.

import { el } from "../dom.js";
import { count, number, withUnit } from "../format.js";
import { disclosure, panel, table, warningList } from "../widgets.js";
import { downloadBar } from "./downloads.js";

const PARTS = {
  lower_bound: "Lower bound",
  crb: "With exact ages (CRB)",
  mcrb: "Scatter (MCRB)",
  bias_squared: "Bias",
};

const roots = (bound, scale = 1) =>
  Object.keys(PARTS).map((part) =>
    bound ? number(scale * Math.sqrt(bound[part]), 3) : "undefined",
  );

export function boundsResult(job, result) {
  const period = withUnit("Period", result.time_unit);
  const byPeriod = result.components.map((line) => [
    number(line.period),
    ...roots(line, line.period ** 2),
  ]);
  const byCore = (title, parameter) => {
    const rows = result.components.flatMap((line) =>
      line.cores.map((core) => [core.name, number(line.period), ...roots(core[parameter])]),
    );
    return disclosure(
      title,
      table(title, ["Core", period, ...Object.values(PARTS)], rows, { stacks: true }),
    );
  };
  const note =
    "These are the square roots of the result's variances. Those of a frequency are multiplied by the period squared, to give an error in period.";
  return [
    el(
      "div.panel.stack",
      el(
        "p.verdict",
        el("strong", `The least error to expect in ${count(byPeriod.length, "known period")}`),
        ", given the sampling, the noise and the age errors.",
      ),
      warningList(result.warnings),
      downloadBar(job, ["csv", "json"]),
    ),
    panel(
      withUnit("Root-mean-square error of each period", result.time_unit),
      table("Bounds on the periods", [period, ...Object.values(PARTS)], byPeriod, { stacks: true }),
      el("p.muted", note),
      byCore("Errors of the amplitudes", "amplitude"),
      byCore("Errors of the phases (rad)", "phase"),
    ),
  ];
}
