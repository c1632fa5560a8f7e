// The controls that correct how a file is read.

import { el } from "../dom.js";
import { field, select, setOptions, tickBox } from "../widgets.js";

export const AGE_UNITS = ["yr BP", "kyr BP", "Myr BP", "yr b2k", "kyr b2k", "yr CE"];

const asOptions = (values) => values.map((value) => [value, value]);
const DEPTH_UNITS = asOptions(["m", "cm", "mm"]);
const DECIMAL_MARKS = [
  ["point", "Point: 1.5"],
  ["comma", "Comma: 1,5"],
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
  return { ...(error ? { table, model_table } : preview.choices), ...choices };
}

/** Each control's label, options and value. A control that does not apply is left out. */
function offers(source) {
  const { tables, model_tables: modelTables } = source.preview;
  const chosen = choicesInForce(source);
  const [own, model] = [tableOf(tables, chosen.table), tableOf(modelTables, chosen.model_table)];
  const modelled = Boolean(source.ageModel);
  const dated = modelled ? model : own;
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
  return {
    table: tableOffer("Table", tables, chosen.table),
    model_table: modelled && tableOffer("Age model's table", modelTables, chosen.model_table),
    depth:
      (modelled || chosen.depth || source.preview.question?.choice === "depth") &&
      column("Depth", own, "depth"),
    age: column(modelled ? "Age (in the model)" : "Age", dated, "age"),
    age_unit:
      dated &&
      plain(
        "Age unit",
        asOptions([...units]),
        chosen.age_unit,
        !chosen.age_unit && source.cores.length ? "Not stated" : "Automatic",
      ),
    value: column("Value", own, "value"),
    value_sigma: column("Value error", own, "value_sigma", "None"),
    age_sigma: column("Age error", dated, "age_sigma", modelled ? "Automatic" : "None"),
    core_column:
      coreColumn && chosen.split === false ? { ...coreColumn, value: "one" } : coreColumn,
    decimal: plain("Decimal mark", DECIMAL_MARKS, chosen.decimal, "Automatic"),
    depth_unit: modelled && plain("Depth unit", DEPTH_UNITS, chosen.depth_unit, "Automatic"),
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
  "depth_unit",
  "model_depth",
  "model_depth_unit",
  "decimal",
];

/** The controls are made once and then updated, so that a new preview never takes the focus. */
export function choiceControls(source) {
  const lists = new Map(
    [...MAIN, ...FURTHER].map((name) => {
      const control = select([], () => source.choose(changesFor(name, control.value)));
      return [name, field("", control)];
    }),
  );
  const typed = (name, attributes) =>
    el("input", {
      ...attributes,
      onchange: ({ target }) => source.choose({ [name]: target.value.trim() || null }),
    });
  const texts = {
    name: typed("name", { maxlength: 200 }),
    encoding: typed("encoding", { maxlength: 40, placeholder: "Automatic" }),
  };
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
    for (const [name, input] of Object.entries(texts)) {
      if (input !== document.activeElement) input.value = source.choices[name] ?? "";
    }
    texts.name.placeholder = source.cores.length === 1 ? source.cores[0].name : "";
    ensemble.input.checked = source.choices.ensemble !== false;
    ensemble.node.hidden = ensemble.input.checked && !source.cores.some((core) => core.n_members);
  }

  return {
    main: el(
      "div.fields",
      MAIN.map((name) => lists.get(name)),
      field("Name", texts.name),
    ),
    further: el(
      "div.fields",
      FURTHER.map((name) => lists.get(name)),
      field("Text encoding", texts.encoding),
      ensemble.node,
    ),
    update,
  };
}
