// The unit of the form's periods and ages. It is always sent, so that the labels cannot differ
// from what the numbers are taken for.

import { LENGTH_UNITS, scaleOf } from "../format.js";
import { field, select, setOptions } from "../widgets.js";
import { AGE_UNITS } from "./choices.js";

const LONGEST_SPAN_IN_YEARS = 50_000;
const OWN = "As in the files";

/** The cores' own unit where they agree, unless it would give periods of five or six digits. */
function naturalAgeUnit(cores) {
  const span = ({ first, last }) => (first ? Math.abs(last[0] - first[0]) : 0);
  if (cores.some((core) => core.age_unit === "yr BP" && span(core) > LONGEST_SPAN_IN_YEARS))
    return "kyr BP";
  const units = cores.map((core) => core.age_unit);
  if (new Set(units).size === 1 && AGE_UNITS.includes(units[0])) return units[0];
  const common = `${scaleOf(units[0])} BP`;
  const shared = new Set(units.map(scaleOf)).size === 1 && AGE_UNITS.includes(common);
  return shared ? common : "kyr BP";
}

/** The units that these cores can be analysed in, and the one to start from. */
function unitsFor(cores) {
  const dated = cores.filter((core) => core.age_unit);
  if (dated.length) return [AGE_UNITS, naturalAgeUnit(dated)];
  const lengths = [...new Set(cores.map((core) => core.depth_unit).filter(Boolean))];
  return lengths.length ? [LENGTH_UNITS, lengths.length === 1 ? lengths[0] : "m"] : [null, ""];
}

export class UnitChoice {
  /** Once a number is typed in a unit, another file must not change what it means. */
  isPinned = false;
  #units = AGE_UNITS;

  constructor(onchange) {
    this.input = select([], () => {
      this.isPinned = true;
      onchange();
    });
    this.node = field("", this.input);
    this.#show("kyr BP");
  }

  get value() {
    return this.input.value;
  }

  /** That of an earlier request, whose cores will follow. */
  set value(unit) {
    this.#units = undefined;
    this.isPinned = true;
    this.#show(unit ?? "");
  }

  /** Gives whether the unit had to become another kind of thing, as a length does an age. */
  suit(cores) {
    if (!cores.length) return false;
    const [units, natural] = unitsFor(cores);
    const isAnotherKind = this.#units !== undefined && units !== this.#units;
    this.#units = units;
    this.isPinned &&= !isAnotherKind;
    this.#show(this.isPinned ? this.value : natural);
    return isAnotherKind;
  }

  #show(unit) {
    const units = new Set([...(this.#units ?? []), unit]);
    setOptions(
      this.input,
      [...units].map((each) => [each, each || OWN]),
      unit,
    );
    this.input.disabled = units.size === 1;
    this.node.firstChild.textContent = this.#units === LENGTH_UNITS ? "Length unit" : "Time unit";
  }
}
