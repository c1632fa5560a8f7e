// Storing cores. A name that is taken is never reused without a question.

import { call, json, withQuery } from "../api.js";
import { ask } from "../dialog.js";
import { el } from "../dom.js";
import { count, moment, proxy, someOf } from "../format.js";
import { TypedField, mistakesIn, refuse } from "../mistakes.js";
import { readTags } from "../typed.js";
import { ErrorBox, button, field, tickBox } from "../widgets.js";
import { corePath, splitCore, unitInWords } from "./records.js";

const [RENAME, REPLACE] = ["Store under this name", "Store as a new version"];
const NAMES_SAID = 8;
const MOST_WARNINGS = 50;

const storedAs = async (name) => (await json(withQuery("cores", { name }))).items[0];

async function freeName(name) {
  for (let number = 2; ; number += 1) {
    const other = `${name.slice(0, 190)} (${number})`;
    if (!(await storedAs(other))) return other;
  }
}

/** The name to store under, or null if the user declines. `run.replacesAll` spares the question. */
async function settledName(name, run) {
  const old = await storedAs(name);
  if (!old || (run.replacesAll && !run.names.includes(name))) return name;
  const other = el("input", { maxlength: 200, required: true, value: await freeName(name) });
  const all = tickBox("Make new versions of the other cores too, without asking");
  const held = [count(old.n_rows, "row"), proxy(old), unitInWords(old)].filter(Boolean).join(", ");
  const body = [
    el("p", `Its version ${old.version}, of ${moment(old.created_at)}, has ${held}.`),
    el("p.muted", "A new version takes its place in schedules and tags. The old ones are kept."),
    field("Another name", other),
    run.left > 1 && all.node,
  ];
  const answer = await ask(`A stored core is already named ${name}`, body, [RENAME, REPLACE]);
  if (answer === RENAME) return settledName(other.value.trim() || name, run);
  run.replacesAll = all.input.checked;
  return answer ? name : null;
}

/**
 * Each of `cores` is `{name, body(tags)}`. Gives those that were stored, in order, which are fewer
 * if the user cancels. `onStored` is told of them as they grow.
 */
export async function storeAll(cores, tags, onStored) {
  const stored = [];
  const run = { names: [], replacesAll: false };
  for (const core of cores) {
    run.left = cores.length - stored.length;
    const name = await settledName(core.name, run);
    if (name === null) break;
    const response = await call(corePath(name), { method: "PUT", body: core.body(tags) });
    stored.push({ ...(await response.json()), isNew: response.status === 201 });
    run.names.push(name);
    onStored?.(stored);
  }
  return stored;
}

/** A core with its samples, as `storeAll` takes it. `warnings` are a job's, of reading its files. */
export function withSamples(core, warnings = []) {
  // A job puts the core's name before each again.
  const own = warnings
    .filter((warning) => (warning.core ?? core.name) === core.name)
    .map((each) => ({ ...each, core: null, message: each.message.replace(`${core.name}: `, "") }))
    .slice(0, MOST_WARNINGS);
  const fields = { ...splitCore(core)[0], name: undefined, warnings: own };
  const body = (tags) =>
    new Blob([JSON.stringify({ ...fields, add_tags: tags })], { type: "application/json" });
  return { name: core.name, body };
}

function outcomeOf(stored) {
  const said = ({ name, version }) => (version > 1 ? `${name} (version ${version})` : name);
  const group = (verb, isNew) => {
    const names = stored.filter((core) => core.isNew === isNew).map(said);
    return names.length ? [`${verb} as ${someOf(names, NAMES_SAID)}.`] : [];
  };
  return [...group("Stored", true), ...group("Already stored", false)].join(" ");
}

export const tagsField = (label = "Tags") =>
  new TypedField(label, readTags, { placeholder: "Such as atlantic, benthic" });

/** A button that stores `coresNow()`, a field for their tags, and `more` controls beside them. */
export function storeControls(text, coresNow, ...more) {
  const errors = new ErrorBox();
  const tags = tagsField();
  const outcome = el("p.muted", { role: "status" });
  const store = errors.guard(async () => {
    outcome.textContent = "";
    refuse(mistakesIn([tags]));
    await storeAll(coresNow(), tags.value, (stored) => (outcome.textContent = outcomeOf(stored)));
  });
  const node = el(
    "div.stack.storing",
    el("div.row.tools", tags.node, button(text, store), more),
    outcome,
    errors.node,
  );
  return { node, clear: () => (outcome.textContent = "") };
}
