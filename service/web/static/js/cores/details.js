// The form for a stored core's tags, position and metadata.

import { postJson } from "../api.js";
import { el } from "../dom.js";
import { Mistake, TypedField, inOwnWords, mistakesIn, refuse } from "../mistakes.js";
import { readDegrees } from "../typed.js";
import { ErrorBox, form } from "../widgets.js";
import { corePath } from "./records.js";
import { tagsField } from "./storing.js";

const lineOf = ([name, value]) =>
  `${name}: ${typeof value === "string" ? value : JSON.stringify(value)}`
    .replace(/\s+/g, " ")
    .trim();

/** A line that was left alone keeps its value, which a program may have made a number or a list. */
function readMetadata(text, before) {
  const untouched = new Map(Object.entries(before).map((pair) => [lineOf(pair), pair]));
  const pairs = new Map();
  for (const [index, line] of text.split("\n").entries()) {
    if (!line.trim()) continue;
    const [name, value] =
      untouched.get(line.trim()) ?? /^\s*(.+?)\s*[:=]\s*(.*?)\s*$/.exec(line)?.slice(1) ?? [];
    if (!name) throw new Error(`Line ${index + 1}: Write a name, a colon and a value.`);
    if (pairs.has(name)) throw new Error(`Line ${index + 1}: “${name}” is given twice.`);
    pairs.set(name, value);
  }
  return Object.fromEntries(pairs);
}

const degreesField = (label, sides, most) =>
  new TypedField(label, (text) => readDegrees(text, sides, most), {
    placeholder: "Not known",
    describe: (degrees) => `${Math.abs(degrees)}° ${sides[degrees < 0 ? 1 : 0]}`,
  });

export function detailsForm(first) {
  let core = first;
  const fields = {
    tags: tagsField(),
    latitude: degreesField("Latitude (° north)", "NS", 90),
    longitude: degreesField("Longitude (° east)", "EW", 180),
    metadata: new TypedField(
      "Metadata, one a line as name: value",
      (text) => readMetadata(text, core.metadata),
      { tag: "textarea", rows: 5, placeholder: "cruise: M20/2" },
    ),
  };
  const [errors, outcome] = [new ErrorBox(), el("span.muted", { role: "status" })];

  function show() {
    fields.tags.text = core.tags.join(", ");
    fields.latitude.text = core.latitude;
    fields.longitude.text = core.longitude;
    fields.metadata.text = Object.entries(core.metadata).map(lineOf).join("\n");
  }

  function explain(error) {
    const mistakes = (error.problems ?? []).flatMap(({ field, message }) => {
      const own = fields[/^[a-z]*/.exec(field ?? "")[0]];
      return own ? new Mistake(own.input, inOwnWords(message)) : [];
    });
    refuse(mistakes);
    throw error;
  }

  async function save() {
    outcome.textContent = "";
    refuse(mistakesIn(Object.values(fields)));
    // Only what was changed, so that another's change to the rest stands.
    const changes = Object.entries(fields)
      .map(([name, { value }]) => [name, value])
      .filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(core[name]));
    const sent = Object.fromEntries(changes);
    core = await postJson(corePath(core.name), sent, { method: "PATCH" }).catch(explain);
    show();
    outcome.textContent = "Saved, for every version.";
  }

  show();
  return form(
    errors.guard(save),
    el("div.fields.wide", fields.tags.node, fields.latitude.node, fields.longitude.node),
    fields.metadata.node,
    errors.node,
    el("div.row", el("button", "Save the details"), outcome),
  );
}
