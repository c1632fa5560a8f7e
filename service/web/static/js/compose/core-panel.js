// The form's cores: the ways to add them, and a card for each entry.

import { storeControls, withSamples } from "../cores/storing.js";
import { ask } from "../dialog.js";
import { el } from "../dom.js";
import { openSaved } from "../job/saved-results.js";
import { ErrorBox, button, disclosure, filePicker, panel } from "../widgets.js";
import { exampleSources } from "./example.js";
import { FileCard } from "./file-card.js";
import { HeldCard } from "./held-card.js";
import { isJson, readJson } from "./json-file.js";
import { Source } from "./source.js";
import { StoredPicker } from "./stored-picker.js";

const CARDS_ON_A_SCREEN = 3;

export class CorePanel {
  #cards = new Map();
  #cardList = el("div.stack");
  #stored = new StoredPicker(this);
  #errors = new ErrorBox();
  #note = el("div.notice.question", { role: "status" });
  #storeAll = storeControls("Store them all", () => this.#toStore());

  /** `onRequest(request)` takes the cores of a JSON file, and `goOn()` leads to the Run button. */
  constructor({ onchange, onRequest, goOn }) {
    Object.assign(this, { onchange, onRequest });
    this.picker = filePicker("Choose files", (files) => this.addFiles(files), {
      multiple: true,
      look: "primary",
    });
    this.dropZone = el(
      "div.drop-zone",
      el(
        "p",
        el("strong", "Drop your files here"),
        el("small", "Text tables, spreadsheets, NOAA, PANGAEA, LiPD, LAS, Tucson or GLOSA's JSON"),
      ),
      el(
        "div.row",
        this.picker,
        button(
          "Load the example",
          this.#errors.guard(() => this.#loadExample()),
        ),
        button("Use stored cores", () => this.#stored.open()),
      ),
    );
    this.shortcuts = el(
      "div.row",
      { hidden: true },
      button("Go to the analysis", goOn, { look: "quiet" }),
      button("Remove all", () => this.entries.forEach((each) => this.remove(each)), {
        look: "quiet",
      }),
    );
    this.storing = disclosure("Store these cores, under a tag", this.#storeAll.node);
    this.storing.hidden = true;
    this.node = panel(
      "Cores",
      this.dropZone,
      this.#errors.node,
      this.#stored.node,
      this.#note,
      this.shortcuts,
      this.#cardList,
      this.storing,
    );
  }

  get entries() {
    return [...this.#cards.keys()];
  }

  async addFiles(files) {
    this.#errors.clear();
    this.add(files.filter((file) => !isJson(file)).map((file) => new Source(file)));
    for (const file of files.filter(isJson)) {
      try {
        const { kind, result, request } = await readJson(file);
        if (result) openSaved(file.name, kind, result);
        else this.onRequest(request);
      } catch (error) {
        this.#errors.show(error);
      }
    }
  }

  /** The first comes into view, unless the view `stays`. */
  add(entries, { stays = false } = {}) {
    if (!entries.length) return;
    // Beside the example's cycles, any record would seem to share them.
    const example = this.entries.filter((entry) => entry.isExample);
    for (const entry of example) this.#drop(entry);
    this.#note.textContent = example.length ? "The simulated example was taken away." : "";
    entries.forEach((entry) => this.#append(entry));
    this.#changed();
    if (!stays) this.goTo(entries[0]);
  }

  replace(entries) {
    this.entries.forEach((entry) => this.#drop(entry));
    this.#note.textContent = "";
    this.#errors.clear();
    entries.forEach((entry) => this.#append(entry));
    this.#changed();
  }

  remove(entry, { stays = false } = {}) {
    this.#drop(entry);
    for (const other of this.entries)
      if (entry.file && other.ageModel === entry.file) other.setAgeModel(null);
    if (!stays) this.picker.firstChild.focus({ preventScroll: true });
    this.#changed();
  }

  goTo(entry) {
    const card = this.#cards.get(entry);
    card?.title.focus({ preventScroll: true });
    card?.node.scrollIntoView({ block: "nearest" });
    // The card grows when its file has been read.
    entry?.pending?.then(() => {
      if (document.activeElement === card.title) card.node.scrollIntoView({ block: "nearest" });
    });
  }

  /** The stored cores may have changed while another view was shown. */
  resume() {
    if (!this.#stored.node.hidden) this.#stored.open();
    for (const entry of this.entries)
      if (entry.cited && !entry.hasSamples && !entry.pending) entry.read();
  }

  mistakes() {
    return [...this.#cards.values()].flatMap((card) => card.mistakes());
  }

  #append(entry) {
    const card = new (entry.file ? FileCard : HeldCard)(entry, (gone) => this.remove(gone));
    this.#cards.set(entry, card);
    this.#cardList.append(card.node);
    entry.addEventListener("change", () => this.#cards.has(entry) && this.#changed());
  }

  #drop(entry) {
    this.#cards.get(entry).node.remove();
    this.#cards.delete(entry);
  }

  #changed() {
    const { entries } = this;
    const sources = entries.filter((entry) => entry.file);
    for (const source of sources) this.#cards.get(source).suitOthers(sources);
    this.#stored.showTicks();
    this.#storeAll.clear();
    this.shortcuts.hidden = entries.length <= CARDS_ON_A_SCREEN;
    this.storing.hidden = sources.length < 2 && !entries.some((entry) => entry.hasSamples);
    this.onchange();
  }

  #toStore() {
    const unread = this.entries.find((entry) => !entry.cores.length && !entry.isAgeModel);
    if (unread) throw new Error(`${unread.name} has not been read yet. See its card.`);
    const own = (entry) => (entry.hasSamples ? [withSamples(entry.cited, entry.warnings)] : []);
    return this.entries.flatMap((e) => (e.file ? this.#cards.get(e).toStore() : own(e)));
  }

  async #loadExample() {
    const sources = await exampleSources();
    if (this.entries.some((entry) => !entry.isExample)) {
      const why = el("p", "The example is simulated, so it is never analysed with real cores.");
      if (!(await ask("Take your cores off the page?", why, ["Replace them"]))) return;
    }
    this.replace(sources);
    this.#note.textContent =
      "These three records are simulated. They give way as soon as you add your own.";
    this.goTo(sources[0]);
  }
}
