// In the card of an age model: the files that it dates.

import { el, fill } from "../dom.js";
import { button, tickBox } from "../widgets.js";

export class ModelOffer {
  #ticks = new Map();
  #list = el("div.ticks");
  #note = el("p");

  constructor(model, readAsCore) {
    this.model = model;
    this.all = button("Date all that are in depth", () => this.#dateAll());
    this.node = el(
      "div.stack",
      { hidden: true },
      this.#note,
      this.#list,
      el("div.row", this.all, button("Read it as a core instead", readAsCore, { look: "quiet" })),
    );
  }

  suit(sources) {
    const { file, isAgeModel } = this.model;
    this.node.hidden = !isAgeModel;
    if (!isAgeModel) return;
    const others = sources.filter((source) => !source.isAgeModel && source.preview);
    const tick = (source) =>
      tickBox(source.name, {
        onchange: ({ target }) => source.setAgeModel(target.checked ? file : null),
      });
    if (others.length !== this.#ticks.size || !others.every((each) => this.#ticks.has(each))) {
      this.#ticks = new Map(others.map((source) => [source, tick(source)]));
      fill(
        this.#list,
        [...this.#ticks.values()].map(({ node }) => node),
      );
    }
    for (const [source, { input }] of this.#ticks) input.checked = source.ageModel === file;
    this.all.hidden = this.#undated.length < 2;
    const next = others.length ? "Tick the files that it dates:" : "Add the files that it dates.";
    this.#note.textContent = `This file has depths and ages, but no measurement. ${next}`;
  }

  get #undated() {
    return [...this.#ticks.keys()].filter((source) => source.inDepth);
  }

  #dateAll() {
    for (const source of this.#undated) source.setAgeModel(this.model.file);
    this.#list.querySelector("input").focus();
  }
}
