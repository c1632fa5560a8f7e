// The tests of the periods that were named beforehand.

import { el } from "../dom.js";
import { number, pValue, toError, withUnit } from "../format.js";
import { badge, panel, table } from "../widgets.js";
import { hoverLines } from "./chart.js";
import { alphaOf, span } from "./lines.js";

const NOTE =
  "These periods were named beforehand, so their p-values allow for the length of this list, but not for a search of all periods. " +
  "A cycle anywhere in the range tested counts. " +
  "The upper limit is the largest amplitude that the data allow, at 95%, in cores scaled to unit variance; large age errors can leave no limit. " +
  "A period that is too long or too short for the cores is not tested.";

export const wasTested = (target) => target.amplitude !== null;

const size = (amplitude) =>
  amplitude === null ? "No limit" : toError(amplitude, Math.min(amplitude, 0.1));

const title = ({ name, period }) => (name ? `${number(period, 3)} (${name})` : number(period));

export const targetLabel = (target, result, ...more) =>
  hoverLines(
    `Named period ${title(target)}, ${target.significant ? "significant" : "not significant"} in its own test`,
    `p-value: ${pValue(target.p_value, alphaOf(result))}`,
    `Upper limit of the amplitude: ${size(target.amplitude_limit)}`,
    ...more,
  );

function cells(target, result) {
  const named = [title(target), span(target.period_range)];
  if (!wasTested(target)) return [...named, "Not tested", "–", "–", "–"];
  return [
    ...named,
    target.significant ? badge("Yes", "used") : "No",
    pValue(target.p_value, alphaOf(result)),
    size(target.amplitude),
    size(target.amplitude_limit),
  ];
}

/** `groups` are pairs of a row's leading cells, under the headings `leading`, and its targets. */
export function targetsPanel(result, groups, leading = []) {
  const rows = groups.flatMap(([first, targets]) =>
    (targets ?? []).map((target) => [...first, ...cells(target, result)]),
  );
  const headings = [
    ...leading,
    withUnit("Named period", result.time_unit),
    "Range tested",
    "Significant",
    "p-value",
    "Amplitude",
    "Upper limit",
  ];
  return (
    rows.length > 0 &&
    panel(
      "Named periods",
      table("Named periods", headings, rows, { stacks: true, whole: !leading.length }),
      el("p.muted", NOTE),
    )
  );
}
