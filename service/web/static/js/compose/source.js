// One file to analyse: the user's choices, and how the service reads the file with them.

import { ApiError, formData, json } from "../api.js";

const AGE_CHOICES = ["age", "age_unit", "age_sigma", "age_sigma_value", "age_correlation"];
const MODEL_CHOICES = [...AGE_CHOICES, "model_depth", "model_depth_unit"];
const GROUPS = ["group", "drop_group"];
// A unit or an error that was chosen for one column says nothing about the next.
const DEPENDENTS = {
  table: [
    ...AGE_CHOICES,
    ...GROUPS,
    "axis",
    "date_order",
    "missing",
    "value",
    "value_sigma",
    "value_sigma_value",
    "core_column",
    "split",
    "depth",
    "depth_unit",
  ],
  axis: AGE_CHOICES,
  age: ["age_unit", "age_sigma", "age_sigma_value", "age_correlation", "date_order"],
  age_sigma: ["age_sigma_value"],
  age_sigma_value: ["age_sigma"],
  value: ["value_sigma", "value_sigma_value"],
  value_sigma: ["value_sigma_value"],
  value_sigma_value: ["value_sigma"],
  core_column: GROUPS,
  depth: ["depth_unit"],
  model_table: MODEL_CHOICES,
  model_depth: ["model_depth_unit"],
};

const LARGEST_COPY_BYTES = 256 * 2 ** 20;
const copies = new WeakMap();

/** The file as it was when first read, so that a job gets the very bytes that were previewed. */
export const asFirstRead = (file) => copies.get(file) ?? file;

async function keepCopy(file) {
  if (!file || copies.has(file) || file.size > LARGEST_COPY_BYTES) return;
  const bytes = await file.arrayBuffer().catch(() => {
    throw new ApiError(`${file.name} cannot be opened. If it is a folder, add the files in it.`);
  });
  copies.set(file, Object.assign(new File([bytes], file.name), { source: file.source }));
}

const TYPED = [...GROUPS, "name", "missing", "encoding", "value_sigma_value", "age_sigma_value"];

/** Whether all that is wrong was typed in a field, so that the other choices still hold. */
export const isOfTyping = ({ problems }) =>
  problems?.length > 0 && problems.every(({ field }) => TYPED.includes(field));

/** A refusal that lists no table leaves the last preview standing, so a choice can be undone. */
function outcomeOf(preview) {
  if (!preview.errors.length) return { preview, error: null };
  const error = new ApiError("The file cannot be read.", 422, preview.errors);
  return preview.tables.length && !isOfTyping(error) ? { preview, error } : { error };
}

export class Source extends EventTarget {
  /** The last preview that came; after a refusal it still tells which columns there are. */
  preview = null;
  error = null;
  pending = null;
  #reading = null;
  #firstChoices;
  #isCore = false;

  constructor(file, { choices = {}, ageModel = null } = {}) {
    super();
    Object.assign(this, {
      file,
      choices,
      ageModel,
      name: file.name,
      isExample: Boolean(file.source),
    });
    this.#firstChoices = { ...choices };
    this.read();
  }

  /** The cores that the file gives with the present choices; none while that is not known. */
  get cores() {
    return this.pending || this.error || this.isAgeModel ? [] : this.preview.cores;
  }

  /** Whether the file is being read in depth, with no ages. */
  get inDepth() {
    const { choices, question } = this.preview;
    const depthChosen = choices.depth || question?.choice === "depth";
    return !this.ageModel && !choices.age && Boolean(depthChosen || choices.axis === "depth");
  }

  get hasDepths() {
    return Boolean(
      this.preview?.tables.some((t) => t.columns.some(({ role }) => role === "depth")),
    );
  }

  /** Whether it has depths and ages but no measurement, and so dates other files. */
  get isAgeModel() {
    return Boolean(this.preview?.is_age_model) && !this.#isCore && !this.ageModel;
  }

  get hasAgeSigma() {
    const { age_sigma: column, age_sigma_value: constant } = {
      ...this.preview.choices,
      ...this.choices,
    };
    return Boolean(column || constant) && !this.inDepth && !this.preview.cores[0]?.n_members;
  }

  /** The user's choices that the reader takes. */
  get readChoices() {
    const { age_correlation: _, ...choices } = this.choices;
    return choices;
  }

  /** Those, and what the file cannot say of its cores. */
  get ownChoices() {
    return this.hasAgeSigma ? this.choices : this.readChoices;
  }

  readAsCore() {
    this.#isCore = true;
    this.read();
  }

  /** A null leaves that choice to the reader again. */
  choose(changes) {
    this.#forget(Object.keys(changes).flatMap((name) => DEPENDENTS[name] ?? []));
    const merged = Object.entries({ ...this.choices, ...changes });
    this.choices = Object.fromEntries(merged.filter(([, value]) => value !== null));
    this.read();
  }

  setAgeModel(file) {
    this.ageModel = file;
    if (this.preview) this.preview = { ...this.preview, model_tables: [] };
    this.#forget([...MODEL_CHOICES, "model_table", "axis", "depth", "depth_unit"]);
    this.read();
  }

  reset() {
    this.choices = { ...this.#firstChoices };
    this.#isCore = false;
    this.read();
  }

  formParts(choices) {
    return [
      { name: "file", file: asFirstRead(this.file) },
      ...(this.ageModel ? [{ name: "age_model", file: asFirstRead(this.ageModel) }] : []),
      ...Object.entries(choices).map(([name, value]) => ({ name, text: String(value) })),
    ];
  }

  read() {
    this.#reading?.abort();
    this.#reading = new AbortController();
    this.pending = this.#fetchPreview(this.#reading.signal);
    this.dispatchEvent(new Event("change"));
  }

  async #fetchPreview(signal) {
    const body = () => formData(this.formParts(this.readChoices));
    const outcome = await Promise.all([this.file, this.ageModel].map(keepCopy))
      .then(() => json("files/preview?list_errors=true", { method: "POST", body: body(), signal }))
      .then(outcomeOf, (error) => ({ error }));
    if (signal.aborted) return;
    Object.assign(this, outcome, { pending: null });
    this.dispatchEvent(new Event("change"));
  }

  #forget(names) {
    for (const name of names) delete this.choices[name];
  }
}
