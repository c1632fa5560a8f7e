// For a chronology: its reference, and what is known of each core beside its samples.

import { el, fill } from "../dom.js";
import { listed, number, withUnit } from "../format.js";
import { Mistake, TypedField, clearMistake, mistakesIn } from "../mistakes.js";
import { readDates, readDepths } from "../typed.js";
import { button, field, filePicker, select, setOptions, tickBox } from "../widgets.js";
import { asFirstRead } from "./source.js";

const UNITS = [
  ["", "As in the table"],
  ["kyr", "ka"],
  ["Myr", "Ma"],
  ["yr", "years BP"],
];
const COLUMNS = {
  dates_depth: "Table's column of depths",
  dates_age: "Table's column of ages",
  dates_sigma: "Table's column of errors",
};
const FORCINGS = [
  ["etp", "eccentricity, tilt and precession"],
  ["eccentricity", "eccentricity"],
  ["obliquity", "obliquity"],
  ["precession", "precession"],
  [{ latitude: 65, solar_longitude: 90 }, "insolation at 65°N in June"],
].map(([forcing, name]) => [JSON.stringify(forcing), `The orbit: ${name}`]);
const DATES_ECHOED = 3;

const dateLine = ({ depth, age, age_sigma }) => [depth, age, age_sigma || []].flat().join(" ");

class Section {
  table = null;
  #entry;
  #height = tickBox("These are heights: larger numbers are younger");
  #hiatuses = new TypedField("", (text) => readDepths(text, this.#depthUnit), {
    placeholder: "None",
    describe: (depths) => listed(depths.map((depth) => this.#at(depth))),
  });
  #hole = el("input", { placeholder: "Its own", maxlength: 200 });
  #dates = new TypedField("", (text) => readDates(text, this.#depthUnit), {
    ...{ tag: "textarea", rows: 2, placeholder: "0.7 22 2" },
    describe: (dates) => this.#datesInWords(dates),
  });
  /** How to read the table, by the service's names. */
  #ofTable = { dates_unit: select(UNITS) };
  #tableFields = el("div.fields", field("Unit of the table's ages", this.#ofTable.dates_unit));
  #attached = el("span.row");

  constructor(entry) {
    this.#entry = entry;
    this.node = el(
      "fieldset.card.stack",
      el("legend", entry.name),
      this.#height.node,
      el(
        "div.fields",
        this.#dates.node,
        this.#hiatuses.node,
        field("Hole, for proxies that share one", this.#hole),
      ),
      entry.file && this.#attached,
      this.#tableFields,
    );
    for (const [name, label] of Object.entries(COLUMNS)) {
      this.#ofTable[name] = el("input", { placeholder: "Automatic", maxlength: 200 });
      this.#tableFields.append(field(label, this.#ofTable[name]));
    }
    this.#attach(null);
    const known = entry.stratigraphy ?? {};
    this.#dates.text = known.dates?.map(dateLine).join("\n");
    this.#hiatuses.text = known.hiatuses?.join(" ");
    this.#hole.value = known.hole ?? "";
    if (known.is_height) this.#height.input.checked = true;
  }

  suit() {
    const codes = this.#entry.preview?.warnings.map((warning) => warning.code) ?? [];
    // The reader's guess, until the user has a say.
    this.#height.input.defaultChecked = codes.includes("height_as_depth");
    this.#dates.label = `Dates, one a line: ${withUnit("depth", this.#depthUnit)}, ka, 1σ`;
    this.#hiatuses.label = withUnit("Hiatuses at", this.#depthUnit);
  }

  get known() {
    const [hiatuses, dates] = [this.#hiatuses.value, this.#dates.value];
    const earlier = this.#entry.stratigraphy?.dates ?? [];
    const withName = (date) => earlier.find((each) => dateLine(each) === dateLine(date)) ?? date;
    const { checked, defaultChecked } = this.#height.input;
    return {
      ...((checked || defaultChecked) && { is_height: checked }),
      ...(hiatuses.length && { hiatuses }),
      ...(dates.length && { dates: dates.map(withName) }),
      ...(this.#hole.value.trim() && { hole: this.#hole.value.trim() }),
      ...(this.table && this.#tableChoices),
    };
  }

  mistakes() {
    for (const input of Object.values(this.inputs)) clearMistake(input);
    return mistakesIn([this.#dates, this.#hiatuses]);
  }

  get inputs() {
    const typed = { dates: this.#dates.input, hiatuses: this.#hiatuses.input, hole: this.#hole };
    return this.table ? { ...typed, ...this.#ofTable } : typed;
  }

  isNamed(name) {
    const entry = this.#entry;
    return [entry, ...entry.cores, { name: this.#hole.value.trim() }].some((x) => x.name === name);
  }

  /** A column given as digits goes by its number. */
  get #tableChoices() {
    const given = Object.entries(this.#ofTable).map(([name, { value }]) => [name, value.trim()]);
    const choice = ([name, text]) => [name, /^\d+$/.test(text) ? Number(text) : text];
    return Object.fromEntries(given.filter(([, text]) => text).map(choice));
  }

  get #depthUnit() {
    return this.#entry.cores[0]?.depth_unit;
  }

  #at(depth) {
    return `${number(depth, 12)} ${this.#depthUnit ?? ""}`.trim();
  }

  #datesInWords(dates) {
    const said = ({ depth, age, age_sigma: error }) =>
      `${number(age, 12)}${error ? ` ± ${number(error, 12)}` : ""} ka at ${this.#at(depth)}`;
    const more = dates.length - DATES_ECHOED;
    return listed([
      ...dates.slice(0, DATES_ECHOED).map(said),
      ...(more > 0 ? [`${more} more`] : []),
    ]);
  }

  #attach(file) {
    const hadFocus = this.#attached.contains(document.activeElement);
    this.table = file;
    this.#tableFields.hidden = !file;
    fill(
      this.#attached,
      file
        ? [
            el("span.muted", `Dates from ${file.name}`),
            button("Detach the dates", () => this.#attach(null), { look: "quiet" }),
          ]
        : filePicker("Attach a table of dates", ([chosen]) => this.#attach(chosen)),
    );
    if (hadFocus) this.#attached.querySelector("button").focus();
    this.node.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

export class Stratigraphy {
  /** The file or core that is the reference, and so not among the cores. */
  aside = null;
  #sections = new Map();
  #candidates = [];
  /** As JSON, if the orbit is the reference. */
  #forcing = "";
  #list = el("div.stack");
  #reference;

  constructor(onchange) {
    this.#reference = select([], () => {
      this.aside = this.#candidates[this.#reference.value] ?? null;
      this.#forcing = this.aside ? "" : this.#reference.value;
      onchange();
    });
    const note = "To align to a dated record of the same signal, add it above and choose it here.";
    this.node = el(
      "div.stack",
      el("div.row.tools", field("Reference", this.#reference), el("p.muted", note)),
      this.#list,
    );
  }

  /** Of an earlier request. `entries` are those of its cores, and then of its reference. */
  load({ cores, reference }, entries) {
    this.aside = entries[cores.length] ?? null;
    this.#forcing = reference && !this.aside ? JSON.stringify(reference) : "";
  }

  suit(entries) {
    if (!entries.includes(this.aside)) this.aside = null;
    this.#candidates = entries.filter((entry) => !entry.cited?.tag);
    const forcings = new Map([["", "None: date by the cycles"], ...FORCINGS]);
    if (!forcings.has(this.#forcing)) forcings.set(this.#forcing, `The orbit: ${this.#forcing}`);
    const [none, ...orbit] = forcings;
    setOptions(
      this.#reference,
      [none, ...this.#candidates.map(({ name }, at) => [at, name]), ...orbit],
      this.aside ? this.#candidates.indexOf(this.aside) : this.#forcing,
    );
    const before = this.#sections;
    const own = entries.filter((entry) => entry !== this.aside);
    this.#sections = new Map(own.map((entry) => [entry, before.get(entry) ?? new Section(entry)]));
    for (const section of this.#sections.values()) section.suit();
    if (own.length === before.size && own.every((entry) => before.has(entry))) return;
    fill(
      this.#list,
      [...this.#sections.values()].map((section) => section.node),
    );
  }

  mistakes() {
    clearMistake(this.#reference);
    const wrong = this.#wrongWithReference();
    return [
      ...(wrong ? [new Mistake(this.#reference, wrong)] : []),
      ...[...this.#sections.values()].flatMap((section) => section.mistakes()),
    ];
  }

  /** A problem that the service found, as a mistake in one of these fields, if it is one. */
  explain({ core, field: path }, text) {
    if (/^reference/.test(path)) return new Mistake(this.#reference, text);
    const [, place, name] = /^(?:stratigraphy\[(\d+)\]\.)?(\w*)/.exec(path ?? "");
    const sections = [...this.#sections.values()];
    const named = sections.length === 1 ? sections[0] : sections.find((s) => s.isNamed(core));
    const input = (place ? this.#ofFiles[place] : named)?.inputs[name];
    return input && new Mistake(input, text);
  }

  /** The fields to send beside a core that comes from no file. */
  beside(entry) {
    return this.#sections.get(entry).known;
  }

  formParts() {
    const sections = this.#ofFiles;
    // Numbered, as two folders may each hold a dates.csv.
    const names = sections.map(
      ({ table }, index) => table && `${index + 1}-${table.name.replace(/["\\\r\n]/g, "_")}`,
    );
    const known = sections.map((section, index) => ({
      ...section.known,
      ...(section.table && { dates_file: names[index] }),
    }));
    const tables = sections.flatMap(({ table }, index) =>
      table ? [{ name: "dates_file", file: asFirstRead(table), filename: names[index] }] : [],
    );
    const isAnyKnown = known.some((each) => Object.keys(each).length);
    return [
      ...(isAnyKnown ? [...tables, { name: "stratigraphy", text: JSON.stringify(known) }] : []),
      ...this.#referenceParts(),
    ];
  }

  get #ofFiles() {
    return [...this.#sections].filter(([entry]) => entry.file).map(([, section]) => section);
  }

  #wrongWithReference() {
    const { cores, ageModel } = this.aside ?? {};
    if (!cores?.length) return null;
    if (cores.length > 1) return "It holds several records. Choose one in its card.";
    if (!cores[0].age_unit) return "It must have ages, and their unit.";
    return ageModel && "It takes its ages from another file. Store it, and use the stored core.";
  }

  #referenceParts() {
    const { file, cited, readChoices } = this.aside ?? {};
    if (cited) return [{ name: "reference_json", text: JSON.stringify(cited) }];
    if (!file) return this.#forcing ? [{ name: "reference_json", text: this.#forcing }] : [];
    return [
      { name: "reference", file: asFirstRead(file) },
      { name: "reference_choices", text: JSON.stringify(readChoices) },
    ];
  }
}
