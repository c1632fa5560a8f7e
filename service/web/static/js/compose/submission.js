// The form that starts a job. The page sends it, and the curl command spells out the same parts.
// An entry is a Source, which has a `file`, or a Held.

import { count } from "../format.js";
import { asFirstRead } from "./source.js";

const NAMES_IN_TITLE = 4;

/** A stored core that is cited by its name and by a tag is taken once. */
export function coresOf(entries) {
  const taken = new Set(entries.map((entry) => entry.cited?.ref));
  const isNew = ({ name }) => !taken.has(name) && taken.add(name);
  return entries.flatMap((entry) => (entry.cited?.tag ? entry.cores.filter(isNew) : entry.cores));
}

function unready(entry, entries) {
  const { name } = entry;
  if (entry.pending) return `${name} is still being read.`;
  if (entry.error && !entry.isAgeModel) return `${name} cannot be read. Correct it or remove it.`;
  if (!entry.isAgeModel) return !entry.cores.length && `Answer the question about ${name} first.`;
  const isUsed = entries.some((other) => other.ageModel === entry.file);
  return !isUsed && `${name} is an age model that dates no file. Use it, or remove it.`;
}

function mismatch(cores, kind) {
  const undepthed = kind.needsDepth && cores.find((core) => !core.depth_unit);
  if (undepthed)
    return [undepthed, "is in age, and a chronology needs depths. It can be the reference."];
  const inDepth = cores.find((core) => core.depth_unit);
  if (inDepth && cores.some((core) => core.age_unit))
    return [inDepth, "has depths, but other cores have ages. Give it an age model."];
  // The service would take such a core to be in the time unit, which may be a thousandfold off.
  const unitless = cores.some((core) => core.age_unit) && cores.find((core) => !core.age_unit);
  if (!unitless) return null;
  const remedy = unitless.version ? "Store it again with one." : "Choose its age unit.";
  return [unitless, `has no age unit, but other cores have. ${remedy}`];
}

/** Why these cannot be run yet, and the entry to blame; or nothing, if they can. */
export function obstacle(entries, { kind, extras }) {
  if (!entries.length) return { message: "Add a file, or load the example." };
  for (const entry of entries) {
    const message = unready(entry, entries);
    if (message) return { entry, message };
  }
  const cores = coresOf(entries.filter((entry) => entry !== extras?.aside));
  if (!cores.length) return { message: "Add a core beside the reference." };
  const [core, reason] = mismatch(cores, kind) ?? [];
  const entry = entries.find((each) => each.cores.includes(core));
  return core && { entry, message: `${core.name} ${reason}` };
}

/** A name for each age model that no other has, and that a multipart header carries unchanged. */
function modelNames(sources) {
  const names = new Map();
  for (const model of new Set(sources.map((source) => source.ageModel).filter(Boolean))) {
    let name = model.name.replace(/["\\\r\n]/g, "_");
    while ([...names.values()].includes(name)) name = `_${name}`;
    names.set(model, name);
  }
  return names;
}

function defaultTitle(entries) {
  const names = entries.flatMap((entry) => (entry.cited?.tag ? entry : entry.cores));
  const title = names.map(({ name }) => name).join(", ");
  const fits = names.length <= NAMES_IN_TITLE && title.length <= 200;
  return fits ? title : count(coresOf(entries).length, "core");
}

export const isDefaultTitle = (title, entries) =>
  /^[\d,]+ cores?$/.test(title) || title === entries.map(({ name }) => name).join(", ");

function fileParts(sources) {
  const models = modelNames(sources);
  // Only the user's own choices: the reader's would silence its warnings about what it assumed.
  const choices = sources.map((s) => ({
    ...s.ownChoices,
    ...(s.ageModel && { age_model: models.get(s.ageModel) }),
  }));
  const anyChoice = choices.some((each) => Object.keys(each).length);
  return [
    ...sources.map(({ file }) => ({ name: "file", file: asFirstRead(file) })),
    ...[...models].map(([file, filename]) => ({
      name: "age_model",
      file: asFirstRead(file),
      filename,
    })),
    ...(anyChoice ? [{ name: "choices", text: JSON.stringify(choices) }] : []),
  ];
}

/** Throws the first mistake in a field, if there is any. */
export function submissionParts(all, options) {
  const { extras } = options;
  const entries = all.filter((entry) => entry !== extras?.aside && !entry.isAgeModel);
  const held = entries.filter((entry) => entry.cited);
  const title = options.title.value.trim() || defaultTitle(entries);
  const labels = { title, ...(all.some((entry) => entry.isExample) && { data: "simulated" }) };
  const listPart = (name, list) => (list.length ? [{ name, text: JSON.stringify(list) }] : []);
  return [
    ...fileParts(entries.filter((entry) => entry.file)),
    ...listPart(
      "cores",
      held.map((entry) => ({ ...entry.cited, ...extras?.beside?.(entry) })),
    ),
    ...listPart("warnings", [...new Set(all.flatMap((entry) => entry.warnings ?? []))]),
    ...options.formParts(),
    ...(extras?.formParts() ?? []),
    { name: "labels", text: JSON.stringify(labels) },
  ];
}
