// Choosing among the cores that the service holds, one by one or by tag.

import { json, withQuery } from "../api.js";
import { coreFilters } from "../cores/filters.js";
import { unitInWords } from "../cores/records.js";
import { el, fill } from "../dom.js";
import { count } from "../format.js";
import { ErrorBox, button, tickBox } from "../widgets.js";
import { Held } from "./held.js";

const MOST_SHOWN = 100;

export class StoredPicker {
  #errors = new ErrorBox();
  #filters = coreFilters(() => this.#load(), this.#errors);
  #list = el("div.ticks");
  #note = el("p.muted");
  #ofTag = el("div");
  #boxes = new Map();
  #lastLoad = 0;

  /** `composer` has the `entries`, and can `add` and `remove` them. */
  constructor(composer) {
    this.composer = composer;
    this.node = el(
      "fieldset.card.stack",
      { hidden: true },
      el("legend", "Stored cores"),
      this.#errors.node,
      el("div.row.tools", this.#filters.nodes),
      this.#ofTag,
      this.#list,
      this.#note,
      el(
        "div.row",
        button("Select all shown", () => this.#setAll(true), { look: "quiet" }),
        button("Select none", () => this.#setAll(false), { look: "quiet" }),
      ),
    );
  }

  /** Shows the list as it now stands. */
  open() {
    this.node.hidden = false;
    this.#filters.refresh();
    this.#load();
  }

  showTicks() {
    for (const [box, cited] of this.#boxes) box.checked = Boolean(this.#entryOf(cited));
  }

  #entryOf({ ref, tag }) {
    return this.composer.entries.find(
      ({ cited }) => cited && cited.ref === ref && cited.tag === tag,
    );
  }

  #set(cited, isWanted) {
    const entry = this.#entryOf(cited);
    const { listed, ...core } = cited;
    if (isWanted && !entry) this.composer.add([new Held(core, { listed })], { stays: true });
    if (!isWanted && entry) this.composer.remove(entry, { stays: true });
  }

  #setAll(isWanted) {
    for (const cited of this.#boxes.values())
      if (cited.ref || !isWanted) this.#set(cited, isWanted);
  }

  #box(cited, text, about) {
    const { input, node } = tickBox(el("span", text, el("small", ` ${about}`)), {
      onchange: () => this.#set(cited, input.checked),
    });
    this.#boxes.set(input, cited);
    return node;
  }

  async #load() {
    const load = ++this.#lastLoad;
    const wanted = this.#filters.values();
    this.#errors.clear();
    const page = await json(withQuery("cores", { ...wanted, limit: MOST_SHOWN })).catch((error) =>
      this.#errors.show(error),
    );
    if (!page || load !== this.#lastLoad) return;
    this.#boxes.clear();
    const { tag, search } = wanted;
    const box = (core) =>
      this.#box(
        { ref: core.name, listed: core },
        core.name,
        `${count(core.n_rows, "row")}, ${unitInWords(core)}`,
      );
    const follows = "and a schedule takes in any that gets the tag later";
    fill(this.#ofTag, tag && this.#box({ tag }, `Every core tagged ${tag},`, follows));
    fill(this.#list, page.items.map(box));
    const none =
      tag || search ? "None matches." : "None yet. Add a file, and store it from its card.";
    const more = page.next ? `These are the first ${MOST_SHOWN}. Search for the others.` : "";
    this.#note.textContent = page.items.length ? more : none;
    this.showTicks();
  }
}
