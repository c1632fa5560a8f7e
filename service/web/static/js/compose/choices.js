// The controls that correct how a file is read.

import { el } from "../dom.js";
import { scaleOf } from "../format.js";
import { Mistake, TypedField, clearMistake, inOwnWords, mistakesIn } from "../mistakes.js";
import { readNumber } from "../typed.js";
import { field, select, setOptions, tickBox } from "../widgets.js";
import { isOfTyping } from "./source.js";

export const CORRELATION = "Correlation length of the age errors";

export const AGE_UNITS = [
  "yr BP",
  "kyr BP",
  "Myr BP",
  "yr b2k",
  "kyr b2k",
  "yr CE",
  "month CE",
  "day CE",
];

const asOptions = (values) => values.map((value) => [value, value]);
const DEPTH_UNITS = asOptions(["m", "cm", "mm", "ft"]);
const DECIMAL_MARKS = [
  ["point", "Point: 1.5"],
  ["comma", "Comma: 1,5"],
];
const AXES = [
  ["age", "Age"],
  ["depth", "Depth"],
];
const DATE_ORDERS = [
  ["dmy", "Day, month, year"],
  ["mdy", "Month, day, year"],
  ["ymd", "Year, month, day"],
];

export const columnName = (column) =>
  column.heading || column.description || `Column ${column.number}`;

/** The table that a choice means; the only one needs no choosing. */
export const tableOf = (tables, number) => tables[(number ?? (tables.length === 1 ? 1 : 0)) - 1];

/** A column goes by its number, or by its heading where the reader chose it. */
export const columnOf = (table, choice) =>
  table?.columns.find((column) => column.number === choice || column.heading === choice);

/** What was chosen, by the user or else by the reader. */
export function choicesInForce({ preview, error, choices }) {
  // After a refusal the reader's earlier choices no longer hold, but for the tables on show.
  const { table, model_table } = preview.choices;
  return {
    ...(error && !isOfTyping(error) ? { table, model_table } : preview.choices),
    ...choices,
  };
}

/** Each control's label, options and value. A control that does not apply is left out. */
function offers(source) {
  const { tables, model_tables: modelTables } = source.preview;
  const chosen = choicesInForce(source);
  const [own, model] = [tableOf(tables, chosen.table), tableOf(modelTables, chosen.model_table)];
  const modelled = Boolean(source.ageModel);
  const inDepth = source.inDepth;
  const dated = modelled ? model : chosen.axis !== "depth" && own;
  const having = (role) => own?.columns.filter((c) => c.role === role) ?? [];
  const plain = (label, options, value, unset) => ({ label, options, value, unset });
  const tableOffer = (label, all, number) =>
    all.length > 1 &&
    plain(
      label,
      all.map((t) => [t.number, `${t.number}. ${t.name}`]),
      number,
    );
  const column = (label, table, name, unset) =>
    table && {
      label,
      options: table.columns
        .filter((c) => c.n_numbers || name === "core_column")
        .map((c) => [c.number, `${c.number}. ${columnName(c)}`]),
      value: columnOf(table, chosen[name])?.number,
      unset,
    };
  const units = new Set([...AGE_UNITS, chosen.age_unit ?? AGE_UNITS[0]]);
  const coreColumn = column("Split into cores by", own, "core_column", "Automatic");
  coreColumn?.options.push(["one", "Read as one core"]);
  const value = column("Value", own, "value");
  const everyValue = String(having("value").map((c) => c.number));
  if (having("value").length > 1) value.options.push([everyValue, "All, each as a core"]);
  const ageError = column("Age error", dated, "age_sigma", modelled ? "Automatic" : "None");
  const bounds = /^(\d+),(\d+)$/.exec(chosen.age_sigma);
  if (bounds) ageError?.options.push([bounds[0], `Columns ${bounds[1]} and ${bounds[2]}`]);
  return {
    table: tableOffer("Table", tables, chosen.table),
    model_table: modelled && tableOffer("Age model's table", modelTables, chosen.model_table),
    depth:
      (modelled || inDepth || chosen.depth || source.preview.question?.choice === "depth") &&
      column("Depth", own, "depth"),
    age: column(modelled ? "Age (in the model)" : "Age", dated, "age", inDepth ? "None" : null),
    age_unit:
      dated &&
      !inDepth &&
      plain(
        "Age unit",
        asOptions([...units]),
        chosen.age_unit,
        !chosen.age_unit && source.cores.length ? "Not stated" : "Automatic",
      ),
    value: chosen.value === everyValue ? value && { ...value, value: everyValue } : value,
    value_sigma: column("Value error", own, "value_sigma", "None"),
    age_sigma: !inDepth && ageError && (bounds ? { ...ageError, value: bounds[0] } : ageError),
    axis:
      !modelled &&
      (chosen.axis || (having("depth").length > 0 && having("age").length > 0)) &&
      plain("Read in", AXES, chosen.axis, "Automatic"),
    date_order: chosen.date_order && plain("Date order", DATE_ORDERS, chosen.date_order),
    core_column:
      coreColumn && chosen.split === false ? { ...coreColumn, value: "one" } : coreColumn,
    decimal: plain("Decimal mark", DECIMAL_MARKS, chosen.decimal, "Automatic"),
    depth_unit:
      (modelled || inDepth) && plain("Depth unit", DEPTH_UNITS, chosen.depth_unit, "Automatic"),
    model_depth: modelled && column("Model's depth", model, "model_depth"),
    model_depth_unit:
      modelled && plain("Model's depth unit", DEPTH_UNITS, chosen.model_depth_unit, "Automatic"),
  };
}

function changesFor(name, text) {
  const value = /^\d+$/.test(text) ? Number(text) : text || null;
  if (name !== "core_column") return { [name]: value };
  return value === "one"
    ? { core_column: null, split: false }
    : { core_column: value, split: null };
}

const MAIN = ["table", "model_table", "depth", "age", "age_unit", "value"];
const FURTHER = [
  "value_sigma",
  "age_sigma",
  "core_column",
  "axis",
  "depth_unit",
  "model_depth",
  "model_depth_unit",
  "decimal",
  "date_order",
];
const ageScale = (core) => core.age_unit && scaleOf(core.age_unit);
// The choices that are typed: each one's label, its input's attributes, and a number's unit.
const TYPED = {
  name: ["Name", { maxlength: 200 }],
  value_sigma_value: ["Constant value error (1σ)", { placeholder: "None" }, (c) => c.value_unit],
  age_sigma_value: ["Constant age error (1σ)", { placeholder: "None" }, ageScale],
  age_correlation: [CORRELATION, { placeholder: "A quarter of the core" }, ageScale],
  group: ["Keep only these cores", { maxlength: 2000, placeholder: "All" }],
  drop_group: ["Leave out these cores", { maxlength: 2000, placeholder: "None" }],
  missing: ["No-data codes", { maxlength: 200, placeholder: "Automatic" }],
  encoding: ["Text encoding", { maxlength: 40, placeholder: "Automatic" }],
};

/** A mistake stays in its field, and changes no choice. */
function typedChoice(source, name) {
  const [label, attributes, unitOf] = TYPED[name];
  const unit = () => unitOf(source.preview?.cores[0] ?? {});
  function read(text) {
    const value = unitOf ? readNumber(text, unit()) : text.trim() || null;
    if (unitOf && value < 0) throw new Error("It cannot be negative.");
    return value;
  }
  function onchange() {
    const [mistake] = mistakesIn([typed]);
    if (mistake) mistake.show();
    else source.choose({ [name]: typed.value });
  }
  const describe = unitOf && ((value) => `${value} ${unit() ?? ""}`.trim());
  const typed = new TypedField(label, read, { ...attributes, describe, onchange });
  function update() {
    const isUnsent = typed.input === document.activeElement || mistakesIn([typed]).length;
    if (!isUnsent) typed.text = source.choices[name];
    if (unitOf) typed.label = label + (unit() ? `, in ${unit()}` : "");
    const problem = source.error?.problems?.find((each) => each.field === name);
    if (problem) new Mistake(typed.input, inOwnWords(problem.message)).show();
    else if (!mistakesIn([typed]).length) clearMistake(typed.input);
  }
  return Object.assign(typed, { update });
}

/** The controls are made once and then updated, so that a new preview never takes the focus. */
export function choiceControls(source) {
  const lists = new Map(
    [...MAIN, ...FURTHER].map((name) => {
      const control = select([], () => source.choose(changesFor(name, control.value)));
      return [name, field("", control)];
    }),
  );
  const typed = Object.fromEntries(Object.keys(TYPED).map((n) => [n, typedChoice(source, n)]));
  const { name: naming, ...further } = typed;
  const ensemble = tickBox("Use the file's age ensemble", {
    onchange: ({ target }) => source.choose({ ensemble: target.checked && null }),
  });

  function update() {
    for (const [name, offer] of Object.entries(offers(source))) {
      const [label, control] = lists.get(name).children;
      lists.get(name).hidden = !offer;
      if (!offer) continue;
      label.textContent = offer.label;
      const unset = offer.unset ?? (offer.value ? null : "Choose…");
      setOptions(control, [...(unset ? [["", unset]] : []), ...offer.options], offer.value ?? "");
    }
    for (const each of Object.values(typed)) each.update();
    typed.age_sigma_value.node.hidden = source.inDepth;
    typed.age_correlation.node.hidden = !source.hasAgeSigma;
    const split = source.preview.warnings.some(({ code }) => code === "split_into_cores");
    const { core_column, group, drop_group } = source.choices;
    typed.group.node.hidden = !(split || core_column || group || drop_group);
    typed.drop_group.node.hidden = typed.group.node.hidden;
    naming.input.placeholder = source.cores.length === 1 ? source.cores[0].name : "";
    ensemble.input.checked = source.choices.ensemble !== false;
    ensemble.node.hidden = ensemble.input.checked && !source.cores.some((core) => core.n_members);
  }

  return {
    main: el(
      "div.fields",
      MAIN.map((name) => lists.get(name)),
      naming.node,
    ),
    further: el(
      "div.fields",
      FURTHER.map((name) => lists.get(name)),
      Object.values(further).map((each) => each.node),
      ensemble.node,
    ),
    update,
    mistakes: () => mistakesIn(Object.values(typed).filter((each) => !each.node.hidden)),
    clear: () => Object.values(typed).forEach((each) => (each.text = "")),
  };
}
