// A core that comes from no file: one that is stored, those of a tag, or samples in hand.
// It stands beside a Source, and has the same `name`, `cores`, `pending` and `error`.

import { json, withQuery } from "../api.js";
import { corePath, splitCore, summaryOf } from "../cores/records.js";
import { isLength } from "../format.js";

const MOST_OF_A_TAG = 1000;

export class Held extends EventTarget {
  /** Each as a list of stored cores has it. */
  cores = [];
  pending = null;
  error = null;
  /** A stored core's, newest first. */
  versions = [];
  #assumedUnit;

  /** `core` is as a request has it. `warnings` are those of reading the file that it came from. */
  constructor(core, { warnings = [], isExample = false, timeUnit, listed } = {}) {
    super();
    [this.cited, this.stratigraphy] = splitCore(core);
    Object.assign(this, { warnings, isExample });
    this.#assumedUnit = isLength(timeUnit) ? null : timeUnit;
    if (this.hasSamples) this.#settle([summaryOf(this.cited)]);
    else if (listed?.version === 1) this.#settle([listed]);
    else this.read();
  }

  get hasSamples() {
    return !this.cited.ref && !this.cited.tag;
  }

  get name() {
    const { tag, name, ref } = this.cited;
    return tag ? `Tagged ${tag}` : (name ?? ref);
  }

  /** A null takes the field away. */
  choose(changes) {
    const merged = Object.entries({ ...this.cited, ...changes });
    this.cited = Object.fromEntries(merged.filter(([, value]) => value !== null));
    if ("version" in changes) this.read();
    else this.dispatchEvent(new Event("change"));
  }

  read() {
    const reading = this.#fetch()
      .then(
        (cores) => ({ cores, error: null }),
        (error) => ({ cores: [], error }),
      )
      .then(({ cores, error }) => {
        if (this.pending !== reading) return;
        Object.assign(this, { error, pending: null });
        this.#settle(cores);
      });
    this.pending = reading;
    this.dispatchEvent(new Event("change"));
  }

  async #fetch() {
    const { tag, ref, version } = this.cited;
    if (tag) {
      const { items } = await json(withQuery("cores", { tag, limit: MOST_OF_A_TAG }));
      if (!items.length) throw new Error("No stored core has this tag.");
      return items;
    }
    this.versions = (await json(`${corePath(ref, "core-versions")}?limit=1000`)).items;
    const wanted = this.versions.find((each) => each.version === (version ?? each.version));
    return [wanted ?? (await json(`${corePath(ref)}?version=${version}`))];
  }

  #settle(cores) {
    const isUnitless = (core) => !core.age_unit && !core.depth_unit;
    // The earlier request's time unit was this core's too.
    if (this.#assumedUnit && cores.length && cores.every(isUnitless))
      this.cited.age_unit ??= this.#assumedUnit;
    const { name, age_unit: unit } = this.cited;
    this.cores = cores.map((core) => ({
      ...core,
      name: name ?? core.name,
      age_unit: core.age_unit ?? unit,
    }));
    this.dispatchEvent(new Event("change"));
  }
}
