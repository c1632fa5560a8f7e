// The options that kinds of job can have. Each is a plain object, and kinds that share the object
// share what was typed in it. Besides its `Control` and its `label`, it may have:
//
//   measure       "length" or "age", if it is in the form's unit; or else a fixed `unit`.
//   isFolded      It stands under "More options".
//   isOfRequest   It is a field of the request, and not one of its `options`.
//
// A `Control` has a `node`, the `input` that a refusal is shown beside, a `value` to get and set,
// which is null while it is left to the service, that value as `text`, and `suit({unit, cores})`.

import { isLength, listed, number, scaleOf, withUnit } from "../format.js";
import { TypedField, clearMistake } from "../mistakes.js";
import { readNumber, readNumbers } from "../typed.js";
import { field, select } from "../widgets.js";

const unitOf = (option, formUnit) =>
  option.unit ?? { age: formUnit, length: scaleOf(formUnit) }[option.measure];

const inWords = (values, unit) =>
  `${listed(values.map((value) => number(value, 12)))} ${unit ?? ""}`.trim();

class NumberControl {
  #unit;

  constructor(option) {
    this.option = option;
    const read = (text) => readNumber(text, option.isShare ? "fraction" : this.#unit);
    this.typed = new TypedField(option.label, read, {
      placeholder: option.placeholder ?? "Automatic",
      describe: (value) => inWords([value], this.#unit),
    });
    [this.node, this.input] = [this.typed.node, this.typed.input];
  }

  get value() {
    return this.typed.value;
  }

  set value(value) {
    this.typed.text = value;
  }

  get text() {
    return this.input.value.trim();
  }

  suit({ unit }) {
    const { label, measure } = this.option;
    const before = this.#unit;
    this.#unit = unitOf(this.option, unit);
    const named = measure === "age" && isLength(unit) ? label.replace("age", "depth") : label;
    this.typed.label = withUnit(named, this.#unit);
    if (this.#unit !== before) this.typed.echo();
  }
}

class ListControl {
  constructor(option, onchange) {
    this.option = option;
    this.input = select(option.choices, () => {
      clearMistake(this.input);
      onchange?.();
    });
    this.node = field(option.label, this.input);
  }

  get value() {
    return this.input.value || null;
  }

  set value(value) {
    const chosen = value === this.option.usual ? "" : (value ?? "");
    const isListed = [...this.input.options].some((each) => each.value === chosen);
    if (!isListed) this.input.add(new Option(chosen, chosen));
    this.input.value = chosen;
  }

  get text() {
    return this.input.value && this.input.selectedOptions[0].text;
  }

  suit() {}
}

class TargetsControl {
  #unit;

  constructor(option) {
    this.option = option;
    const choices = [...option.choices, ["listed", "My own list"]];
    this.set = new ListControl({ ...option, choices }, () => this.#showList());
    this.typed = new TypedField("", (text) => this.#periodsIn(text), {
      placeholder: "Such as 41, 23",
      describe: (periods) => inWords(periods, this.#unit),
    });
    this.node = [this.set.node, this.typed.node];
    this.#showList();
  }

  get input() {
    return this.set.value === "listed" ? this.typed.input : this.set.input;
  }

  get value() {
    const named = this.set.value;
    if (named === "listed") return this.typed.value;
    return named === "none" ? [] : named;
  }

  set value(value) {
    const isList = Array.isArray(value);
    this.set.value = isList ? (value.length ? "listed" : "none") : value;
    this.typed.text = isList ? value.join(", ") : "";
    this.#showList();
  }

  get text() {
    return this.set.value === "listed" ? this.typed.input.value.trim() : this.set.text;
  }

  suit({ unit }) {
    const before = this.#unit;
    this.#unit = unitOf(this.option, unit);
    this.typed.label = withUnit(this.option.listLabel, this.#unit);
    if (this.#unit !== before) this.typed.echo();
  }

  #periodsIn(text) {
    const periods = readNumbers(text, this.#unit);
    if (!periods.length) throw new Error("Type one period or more, such as 41, 23.");
    return periods;
  }

  #showList() {
    this.typed.node.hidden = this.set.value !== "listed";
  }
}

export const numberOption = (label, more) => ({ Control: NumberControl, label, ...more });

/** `choices` are pairs of value and text. The value "" stands for `usual`, the service's default. */
export const listOption = (label, usual, choices, more) => ({
  ...{ Control: ListControl, label, usual, choices },
  ...more,
});

export const targetsOption = (label, listLabel, more) => ({
  ...{ Control: TargetsControl, label, listLabel },
  ...more,
});

const folded = { isFolded: true };
const ageLimit = (label) => numberOption(label, { measure: "age", placeholder: "All", ...folded });

export const OF_A_SEARCH = {
  period_min: numberOption("Shortest period", { measure: "length" }),
  period_max: numberOption("Longest period", { measure: "length" }),
  targets: targetsOption("Also test expected periods", "Expected periods", {
    measure: "length",
    choices: [
      ["", "Automatic"],
      ["orbital", "Orbital"],
      ["solar", "Solar"],
      ["none", "None"],
    ],
  }),
  age_min: ageLimit("From age"),
  age_max: ageLimit("To age"),
  alpha: numberOption("Significance level", { placeholder: "0.05", isShare: true, ...folded }),
  n_components: numberOption("Number of cycles", folded),
  epoch: numberOption("Rough age, for the orbital periods", {
    unit: "kyr",
    placeholder: "From the ages",
    ...folded,
  }),
  detrend: listOption(
    "Remove from each core",
    "mean",
    [
      ["", "Mean"],
      ["linear", "Linear trend"],
      ["quadratic", "Quadratic trend"],
      ["cubic", "Cubic trend"],
      ["smooth", "Smooth trend"],
    ],
    folded,
  ),
  cycles: listOption(
    "Cycles",
    "auto",
    [
      ["", "May wander"],
      ["steady", "Steady only"],
    ],
    folded,
  ),
  noise: listOption(
    "Noise model",
    "auto",
    [
      ["", "Automatic"],
      ["red", "Red"],
      ["white", "White"],
    ],
    folded,
  ),
  method: listOption(
    "Method",
    "auto",
    [
      ["", "Self-tuning"],
      ["paper", "As published"],
    ],
    folded,
  ),
};
