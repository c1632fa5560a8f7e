// The card of a core that comes from no file.

import { coreHref, unitInWords } from "../cores/records.js";
import { el, fill } from "../dom.js";
import { count, moment, proxy, scaleOf, sentence, someOf } from "../format.js";
import { TypedField, mistakesIn } from "../mistakes.js";
import { readNumber } from "../typed.js";
import { ErrorBox, badge, field, noticeList, select, setOptions } from "../widgets.js";
import { cardOf } from "./card.js";
import { CORRELATION } from "./choices.js";
import { outlines } from "./outline.js";

const NAMES_OF_A_TAG = 12;

function about({ cited, cores }) {
  if (cited.tag) {
    const names = cores.map((core) => core.name);
    return `${count(cores.length, "core")} today: ${someOf(names, NAMES_OF_A_TAG)}.`;
  }
  const [core] = cores;
  const said = [
    count(core.n_rows, "row"),
    proxy(core),
    unitInWords(core),
    cited.age_ensemble && count(cited.age_ensemble.length, "age model"),
    cited.is_floating && "floating",
    cited.tuned_to?.length && "tuned",
    cited.aligned_to && `aligned to ${cited.aligned_to}`,
  ];
  return [
    `${said.filter(Boolean).join(", ")}. `,
    cited.ref && el("a", { href: coreHref(cited.ref, cited.version) }, "Its plot and history"),
  ];
}

export class HeldCard {
  #errors = new ErrorBox();
  #about = el("p.muted");
  #version = select([], () => this.held.choose({ version: Number(this.#version.value) || null }));
  #correlation = new TypedField(CORRELATION, (text) => readNumber(text, this.#scale), {
    placeholder: "A quarter of the core",
    describe: (value) => `${value} ${this.#scale}`.trim(),
    onchange: () => this.mistakes().length || this.held.choose({ age_correlation: this.#length }),
  });

  constructor(held, remove) {
    this.held = held;
    this.fields = el("div.fields.few", field("Version", this.#version), this.#correlation.node);
    this.#correlation.text = held.cited.age_correlation;
    const plot = held.hasSamples && held.cores[0].outline.length > 0 && outlines(held.cores);
    const body = [this.#errors.node, this.#about, plot, this.fields, noticeList(held.warnings)];
    Object.assign(this, cardOf(held, remove, !held.hasSamples && badge("Stored", "used"), body));
    held.addEventListener("change", () => this.#update());
    this.#update();
  }

  mistakes() {
    return mistakesIn([this.#correlation]);
  }

  get #length() {
    return this.#correlation.value;
  }

  get #scale() {
    return scaleOf(this.held.cores[0]?.age_unit ?? "");
  }

  #update() {
    const { cited, cores, error, pending, versions } = this.held;
    this.node.ariaBusy = String(Boolean(pending));
    if (pending) return;
    this.#errors.clear();
    if (error) this.#errors.show(new Error(sentence(error.message)));
    fill(this.#about, !error && about(this.held));
    const each = ({ version, created_at: at }) => [version, `${version}, of ${moment(at)}`];
    setOptions(this.#version, [["", "The latest"], ...versions.map(each)], cited.version ?? "");
    this.#version.parentNode.hidden = versions.length < 2 && !cited.version;
    const { age_sigma: column, age_sigma_value: constant } = (cited.ref && cores[0]?.choices) || {};
    this.#correlation.node.hidden = !(
      cited.age_sigma ||
      column ||
      constant ||
      cited.age_correlation
    );
    this.#correlation.label = CORRELATION + (this.#scale && `, in ${this.#scale}`);
    this.fields.hidden = [...this.fields.children].every((node) => node.hidden);
  }
}
