// The kind of a run and its options. An empty one is not sent, and so takes the service's default.

import { el, fill, newId } from "../dom.js";
import { listed } from "../format.js";
import { KINDS } from "../kinds/index.js";
import { Mistake, clearMistake, inOwnWords, mistakesIn } from "../mistakes.js";
import { button, disclosure, field, labelOf, tickBox } from "../widgets.js";
import { UnitChoice } from "./unit.js";

const OFFERED = KINDS.filter((kind) => kind.options);

/** Moving a node would take the focus from it. */
function arrange(holder, nodes) {
  const isSame = (node, index) => holder.children[index] === node;
  if (holder.children.length !== nodes.length || !nodes.every(isSame)) fill(holder, nodes);
}

export class Options {
  title = el("input", { maxlength: 200 });
  #titleField = field("Title in the list of jobs", this.title);
  #unit = new UnitChoice(() => this.#refresh());
  #controls = new Map();
  #extras = new Map();
  #cores = [];
  /** An earlier request's options that the form has no field for, and the kind that they suit. */
  #carried = { kind: null, options: {} };
  #main = el("div.fields");
  #more = el("div.fields");
  #extrasHolder = el("div.stack");
  #fold = disclosure("More options", this.#more);
  #unseen = el("span");
  #cleared = el("div.notice.warning", { role: "status" });

  /** `onchange()` is called when the kind changes, or anything else that the cores depend on. */
  constructor(onchange) {
    const group = newId();
    this.kinds = OFFERED.map(({ name, title, about }, index) =>
      tickBox(el("span", el("strong", title), el("small", about)), {
        ...{ type: "radio", name: group, value: name, checked: index === 0 },
        onchange,
      }),
    );
    for (const kind of OFFERED) {
      if (kind.Extras) this.#extras.set(kind, new kind.Extras(onchange));
      for (const option of Object.values(kind.options)) this.#add(option);
    }
    const clear = () => {
      this.#clearUnseen();
      this.#fold.firstChild.focus();
      onchange();
    };
    this.alsoSet = el(
      "div.notice.question.row",
      { role: "group", "aria-label": "Also set" },
      this.#unseen,
      button("Clear these", clear, { look: "quiet" }),
    );
    this.#fold.addEventListener("toggle", () => this.#showUnseen());
    this.node = el(
      "div.stack",
      el(
        "fieldset.kinds",
        el("legend.unseen", "Kind of analysis"),
        this.kinds.map((kind) => kind.node),
      ),
      this.#main,
      this.#cleared,
      this.#extrasHolder,
      this.#fold,
      this.alsoSet,
    );
    this.#refresh();
  }

  get kind() {
    return OFFERED[this.kinds.findIndex((kind) => kind.input.checked)];
  }

  set kind(kind) {
    this.kinds[OFFERED.indexOf(kind)].input.checked = true;
  }

  get extras() {
    return this.#extras.get(this.kind);
  }

  /** `cores` is null while they are not known. */
  suit(cores) {
    this.#cores = cores ?? this.#cores;
    if (cores && this.#hasUnit && this.#unit.suit(cores)) this.#clearMeasures();
    this.#refresh();
  }

  /** The options of an earlier request. Those with no field are kept only if it `isSameKind`. */
  load(request, isSameKind) {
    const given = { ...request.options };
    for (const control of this.#controls.values()) control.value = null;
    for (const [name, option, control] of this.#entries) {
      control.value = (option.isOfRequest ? request : given)[name] ?? null;
      delete given[name];
    }
    const isSet = ([, value]) => isSameKind && !["null", "{}"].includes(JSON.stringify(value));
    const options = Object.fromEntries(Object.entries(given).filter(isSet));
    this.#carried = { kind: this.kind, options };
    if (request.time_unit || this.#measures.length) this.#unit.value = request.time_unit;
    else this.#unit.isPinned = false;
    this.#cleared.textContent = "";
  }

  mistakes() {
    const controls = this.#entries.map(([, , control]) => control);
    for (const { input } of [...controls, this.#unit]) clearMistake(input);
    return [...mistakesIn(controls), ...(this.extras?.mistakes() ?? [])];
  }

  /** Throws the first mistake, if there is any. */
  formParts() {
    const parts = this.#hasUnit && this.#unit.value ? [["time_unit", this.#unit.value]] : [];
    const options = { ...this.#carriedOptions };
    for (const [name, option, { value }] of this.#entries) {
      if (value === null) continue;
      if (option.isOfRequest) parts.push([name, String(value)]);
      else options[name] = value;
    }
    if (Object.keys(options).length) parts.push(["options", JSON.stringify(options)]);
    return parts.map(([name, text]) => ({ name, text }));
  }

  /** A problem that the service found, as a mistake in its field if it has one here. */
  explain(problem) {
    const inputs = new Map(this.#entries.map(([name, , control]) => [name, control.input]));
    if (this.#hasUnit) inputs.set("time_unit", this.#unit.input);
    const labels = new Map([...inputs].map(([name, input]) => [name, labelOf(input)]));
    const path = problem.field?.replace(/^options\.?/, "");
    const named = path ? /^\w*/.exec(path)[0] : problem.message.match(/\w+_\w+|targets/)?.[0];
    const text = inOwnWords(problem.message, labels);
    const own = this.extras?.explain(problem, text);
    if (own) return own;
    if (inputs.has(named))
      return new Mistake(inputs.get(named), problem.core ? `${problem.core}: ${text}` : text);
    const place = [problem.core, path?.replaceAll("_", " "), problem.row && `row ${problem.row}`];
    return new Error([place.filter(Boolean).join(", "), text].filter(Boolean).join(": "));
  }

  get #entries() {
    const entry = ([name, option]) => [name, option, this.#controls.get(option)];
    return Object.entries(this.kind.options).map(entry);
  }

  get #hasUnit() {
    return Object.values(this.kind.options).some((option) => option.measure);
  }

  get #carriedOptions() {
    return this.#carried.kind === this.kind ? this.#carried.options : {};
  }

  /** The controls, of any kind, that hold a number in the form's unit. */
  get #measures() {
    const holdsOne = ([option, { input, text }]) => option.measure && input.type === "text" && text;
    return [...this.#controls].filter(holdsOne).map(([, control]) => control);
  }

  #add(option) {
    if (this.#controls.has(option)) return;
    const control = new option.Control(option);
    this.#controls.set(option, control);
    if (!option.measure) return;
    control.typed.input.addEventListener("input", () => {
      this.#unit.isPinned = true;
      this.#cleared.textContent = "";
    });
  }

  #clearMeasures() {
    const said = this.#measures.map(({ input, text }) => `“${labelOf(input)}: ${text}”`);
    for (const control of this.#measures) control.typed.text = "";
    const why = "The cores are no longer in that unit, so the page cleared";
    if (said.length) this.#cleared.textContent = `${why} ${listed(said)}.`;
  }

  #refresh() {
    const form = { unit: this.#unit.value, cores: this.#cores };
    for (const control of this.#controls.values()) control.suit(form);
    const nodes = (isFolded) =>
      this.#entries
        .filter(([, option]) => Boolean(option.isFolded) === isFolded)
        .flatMap(([, , control]) => control.node);
    arrange(this.#main, [...(this.#hasUnit ? [this.#unit.node] : []), ...nodes(false)]);
    arrange(this.#more, [...nodes(true), this.#titleField]);
    arrange(this.#extrasHolder, this.extras ? [this.extras.node] : []);
    this.#showUnseen();
  }

  get #foldedAway() {
    const folded = this.#entries.filter(([, option]) => option.isFolded && !this.#fold.open);
    return folded.map(([, , control]) => control).filter((control) => control.text);
  }

  #showUnseen() {
    const title = !this.#fold.open && this.title.value.trim();
    const said = [
      ...this.#foldedAway.map(({ input, text }) => `${labelOf(input)}: ${text}`),
      ...(title ? [`Title: ${title}`] : []),
      ...Object.entries(this.#carriedOptions).map(([name, v]) => `${name}: ${JSON.stringify(v)}`),
    ];
    fill(this.#unseen, el("strong", "Also set. "), said.join("; "));
    this.alsoSet.hidden = !said.length;
  }

  #clearUnseen() {
    for (const control of this.#foldedAway) control.value = null;
    if (!this.#fold.open) this.title.value = "";
    this.#carried.options = {};
  }
}
