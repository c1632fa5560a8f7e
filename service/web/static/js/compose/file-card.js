// One file on the page: its reading, the reader's question, and what can be done about it.

import { formData } from "../api.js";
import { storeControls } from "../cores/storing.js";
import { announce, el, fill } from "../dom.js";
import { sentence } from "../format.js";
import { refuse } from "../mistakes.js";
import { ErrorBox, badge, button, disclosure, filePicker, noticeList } from "../widgets.js";
import { cardOf } from "./card.js";
import { choiceControls } from "./choices.js";
import { ModelOffer } from "./model-offer.js";
import { outlines } from "./outline.js";
import { coreTable, sampleTables } from "./reading.js";
import { isOfTyping } from "./source.js";

const FORMATS =
  "GLOSA reads CSV and other text tables, NOAA and PANGAEA files, spreadsheets, LiPD, " +
  "LAS well logs and Tucson ring widths.";

function stateOf(source) {
  if (source.pending) return ["Reading…", "running"];
  if (source.isAgeModel) return ["Age model", "used"];
  if (source.error) return ["Cannot be read", "failed"];
  return source.preview.question ? ["Needs an answer", "asking"] : ["Ready", "succeeded"];
}

export class FileCard {
  #errors = new ErrorBox();
  #state = el("span");
  #question = el("div.stack");
  #modelOffers = el("span.row");
  #reading = el("div.stack");
  #samples = el("div.stack");
  #model = el("span.row");
  #store = storeControls("Store as a core", () => this.toStore());

  /** `remove(source)` takes a file off the page. */
  constructor(source, remove) {
    this.source = source;
    this.offer = new ModelOffer(
      source,
      this.#leaving(() => source.readAsCore()),
    );
    this.controls = choiceControls(source);
    const reset = () => {
      this.controls.clear();
      source.reset();
    };
    this.body = el(
      "div.stack",
      this.controls.main,
      this.#reading,
      disclosure(
        "Sample rows and more choices",
        this.#samples,
        this.controls.further,
        el("div.row", this.#modelPicker("Attach an age model"), button("Reset choices", reset)),
        this.#store.node,
      ),
    );
    const body = [this.#errors.node, this.#question, this.offer.node, this.body];
    Object.assign(this, cardOf(source, remove, [this.#state, this.#model], body));
    source.addEventListener("change", () => this.#update());
    this.#update();
  }

  /** `sources` are the files on the page, which may give this one its ages or take theirs from it. */
  suitOthers(sources) {
    const models = new Set(sources.map((each) => (each.isAgeModel ? each.file : each.ageModel)));
    const use = (file) => this.#leaving(() => this.source.setAgeModel(file));
    const offer = (file) => file && button(`Use ${file.name}`, use(file), { look: "primary" });
    fill(this.#modelOffers, [...models].map(offer));
    this.offer.suit(sources);
  }

  mistakes() {
    return this.controls.mistakes();
  }

  /** Its cores, as `storeAll` takes them. */
  toStore() {
    refuse(this.mistakes());
    const parts = this.source.formParts(this.source.ownChoices);
    const tagParts = (tags) => tags.map((text) => ({ name: "add_tags", text }));
    return this.source.cores.map(({ name }) => ({
      name,
      body: (tags) => formData([...parts, { name: "core", text: name }, ...tagParts(tags)]),
    }));
  }

  /** For a control that its own action removes: the focus stays in the card. */
  #leaving(action) {
    return (...given) => {
      action(...given);
      this.title.focus({ preventScroll: true });
    };
  }

  #modelPicker(text) {
    return filePicker(
      text,
      this.#leaving(([file]) => this.source.setAgeModel(file)),
    );
  }

  #update() {
    const { source } = this;
    const [state, look] = stateOf(source);
    fill(this.#state, badge(state, look));
    this.node.ariaBusy = String(Boolean(source.pending));
    this.body.hidden = !source.preview || source.isAgeModel;
    this.#store.node.hidden = !source.cores.length;
    this.#store.clear();
    fill(
      this.#model,
      source.ageModel && [
        el("span.muted", `dated by ${source.ageModel.name}`),
        button(
          "Detach",
          this.#leaving(() => source.setAgeModel(null)),
          { look: "quiet" },
        ),
      ],
    );
    if (source.pending) return;

    announce(`${source.file.name}: ${state}`);
    this.#errors.clear();
    if (source.isAgeModel) return fill(this.#question);
    fill(
      this.#question,
      source.error ? this.#showRefusal() : [this.#askQuestion(), this.#offerAges()],
    );
    if (!source.preview) return;
    this.controls.update();
    fill(this.#samples, sampleTables(source));
    const warnings = source.error ? [] : source.preview.warnings;
    const reading = source.cores.length > 0 && [outlines(source.cores), coreTable(source)];
    fill(this.#reading, reading, noticeList(warnings));
  }

  #showRefusal() {
    const { error, preview, file } = this.source;
    if (preview && isOfTyping(error)) return null;
    // The service names the file as a core; here the card's title does, unless it is the model.
    const said = ({ core, message }) =>
      core && core !== file.name ? `${core}: ${message}` : sentence(message);
    this.#errors.show(
      error.problems.length ? new Error(error.problems.map(said).join(" ")) : error,
    );
    if (error.status === 422) return !preview && el("p.muted", FORMATS);
    return el(
      "div",
      button(
        "Try again",
        this.#leaving(() => this.source.read()),
      ),
    );
  }

  #offerAges() {
    if (!this.source.inDepth || this.source.choices.axis) return null;
    return el(
      "div.stack",
      el("p.muted", "This file has depths but no ages, so its periods will be lengths."),
      el("div.row", this.#modelOffers, this.#modelPicker("Attach an age model")),
    );
  }

  #askQuestion() {
    const { question, tables } = this.source.preview;
    if (!question) return null;
    const answer = (option) =>
      button(
        question.choice.endsWith("group") ? option.answer : option.label,
        this.#leaving(() => this.source.choose({ [question.choice]: option.answer })),
      );
    const roles = tables.flatMap((table) => table.columns.map((column) => column.role));
    // Offering the depths as ages in one click would invite a wrong answer; the list below can.
    const onlyDepths =
      question.choice === "age" &&
      !this.source.ageModel &&
      roles.includes("depth") &&
      !roles.includes("age");
    const message = onlyDepths
      ? "This file has depths but no ages. Give it an age model, or choose its age column below."
      : `${sentence(question.message)}${question.options.length ? ":" : "."}`;
    return el(
      "div.notice.question.stack",
      { role: "group", "aria-label": "Question" },
      el("p", message),
      el(
        "div.row",
        onlyDepths
          ? [this.#modelOffers, this.#modelPicker("Attach an age model")]
          : question.options.map(answer),
      ),
    );
  }
}
