// The options of a coherence that name a forcing or the form's own cores.

import { el, fill } from "../dom.js";
import { TypedField, clearMistake } from "../mistakes.js";
import { readNumber } from "../typed.js";
import { field, select, setOptions, tickBox } from "../widgets.js";

const FORCINGS = [
  ["", "One of the cores"],
  ["insolation", "Insolation"],
  ["eccentricity", "Eccentricity"],
  ["obliquity", "Obliquity"],
  ["precession", "Precession"],
  ["etp", "Their sum (ETP)"],
];
const JUNE = { latitude: 65, solar_longitude: 90 };

/** As the service names them: cores that share a name are numbered. */
function namesOf(cores) {
  const given = cores.map((core, index) => core.name ?? `core ${index + 1}`);
  const among = (names, name) => names.filter((each) => each === name).length;
  return given.map((name, index) =>
    among(given, name) > 1 ? `${name} (${among(given.slice(0, index + 1), name)})` : name,
  );
}

export class ForcingControl {
  constructor({ label }) {
    this.input = select(FORCINGS, () => this.#show());
    const degrees = (text, placeholder) => new TypedField(text, readNumber, { placeholder });
    this.latitude = degrees("Latitude (°N)", "65");
    this.season = degrees("Solar longitude (°)", "90, the June solstice");
    this.node = [field(label, this.input), this.latitude.node, this.season.node];
    this.#show();
  }

  get value() {
    if (this.input.value !== "insolation") return this.input.value || null;
    return {
      latitude: this.latitude.value ?? JUNE.latitude,
      solar_longitude: this.season.value ?? JUNE.solar_longitude,
    };
  }

  set value(value) {
    this.input.value = value?.latitude === undefined ? (value ?? "") : "insolation";
    this.latitude.text = value?.latitude ?? null;
    this.season.text = value?.solar_longitude ?? null;
    this.#show();
  }

  get text() {
    return this.input.value && this.input.selectedOptions[0].text;
  }

  suit() {}

  #show() {
    clearMistake(this.input);
    this.latitude.node.hidden = this.season.node.hidden = this.input.value !== "insolation";
  }
}

export class ReferenceControl {
  #wanted = "";

  constructor({ label }) {
    this.input = select([], () => (this.#wanted = this.input.value));
    this.node = field(label, this.input);
  }

  get value() {
    return this.input.value || null;
  }

  set value(value) {
    this.input.value = this.#wanted = value ?? "";
  }

  get text() {
    return this.value ?? "";
  }

  suit({ cores }) {
    const names = namesOf(cores);
    const choices = [["", "Automatic"], ...names.map((name) => [name, name])];
    setOptions(this.input, choices, names.includes(this.#wanted) ? this.#wanted : "");
  }
}

export class InvertControl {
  #names = [];
  #ticked = new Set();
  #list = el("div.ticks");

  constructor({ label }) {
    const all = tickBox("Every core", { onchange: () => this.#tick("*", this.input.checked) });
    this.input = all.input;
    this.node = el("fieldset.card", el("legend", label), all.node, this.#list);
    this.node.style.gridColumn = "1 / -1";
  }

  get value() {
    const names = this.#ticked.has("*") ? ["*"] : this.#names.filter((n) => this.#ticked.has(n));
    return names.length ? names : null;
  }

  set value(value) {
    this.#ticked = new Set(value);
    this.#show();
  }

  get text() {
    return this.value?.join(", ") ?? "";
  }

  suit({ cores }) {
    const names = namesOf(cores);
    if (JSON.stringify(names) === JSON.stringify(this.#names)) return;
    this.#names = names;
    this.#show();
  }

  #tick(name, isTicked) {
    this.#ticked[isTicked ? "add" : "delete"](name);
    this.#list.hidden = this.#ticked.has("*");
  }

  #show() {
    const box = (name) =>
      tickBox(name, {
        checked: this.#ticked.has(name),
        onchange: ({ target }) => this.#tick(name, target.checked),
      }).node;
    fill(this.#list, this.#names.map(box));
    this.input.checked = this.#list.hidden = this.#ticked.has("*");
  }
}
