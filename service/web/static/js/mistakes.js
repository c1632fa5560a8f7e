// What is wrong with a field, said beside it.

import { el, newId } from "./dom.js";
import { sentence } from "./format.js";
import { field, labelOf } from "./widgets.js";

function sayBeside(control, text, isMistake) {
  const holder = control.parentNode;
  const note =
    holder.querySelector(":scope > small") ?? holder.appendChild(el("small", { id: newId() }));
  note.textContent = text;
  control.setAttribute("aria-describedby", note.id);
  control.ariaInvalid = isMistake ? "true" : null;
}

export const clearMistake = (control) => control.ariaInvalid && sayBeside(control, "", false);

export class Mistake extends Error {
  /** As an error, it names its field. */
  constructor(control, text) {
    super(`${labelOf(control)}: ${text}`);
    Object.assign(this, { control, text });
  }

  show() {
    sayBeside(this.control, this.text, true);
    this.control.closest("details")?.setAttribute("open", "");
  }
}

/** Shows each mistake beside its field, goes to the first, and throws them as one error. */
export function refuse(errors) {
  const mistakes = errors.filter((error) => error instanceof Mistake);
  for (const mistake of mistakes) mistake.show();
  mistakes[0]?.control.focus();
  if (errors.length) throw new Error(errors.map((error) => error.message).join("\n"));
}

/** The mistakes met in reading the `value` of each of `fields`. */
export const mistakesIn = (fields) =>
  fields.flatMap((each) => {
    try {
      each.value;
      return [];
    } catch (error) {
      return [error];
    }
  });

/** A message of the service's. `labels` maps its names of fields to the page's. */
export function inOwnWords(message, labels = new Map()) {
  const text = message
    .replace(/^(Input|String|List|Value|Dictionary) should/, "It must")
    .replace(/ after validation/, "")
    .replace(/less than or equal to/, "at most")
    .replace(/greater than or equal to/, "at least")
    .replace(/a valid integer/, "a whole number")
    .replace(/\b[a-z]+(_[a-z]+)+\b/g, (name) =>
      labels.has(name) ? `“${labels.get(name)}”` : name,
    );
  return sentence(text) + (/[.?]$/.test(text) ? "" : ".");
}

/** A text input, since one of type number can drop a decimal comma and make 15 of 1,5. */
export class TypedField {
  #read;
  #describe;

  /** `read(text)` gives the value, or throws. `describe(value)` says how it was read. */
  constructor(label, read, { describe, tag = "input", ...attributes } = {}) {
    [this.#read, this.#describe] = [read, describe];
    this.input = el(tag, { autocomplete: "off", ...attributes, oninput: () => this.echo() });
    this.node = field(label, this.input);
  }

  get value() {
    try {
      return this.#read(this.input.value);
    } catch (error) {
      throw new Mistake(this.input, error.message);
    }
  }

  set text(text) {
    this.input.value = text ?? "";
    this.echo();
  }

  set label(text) {
    this.node.firstChild.textContent = text;
  }

  /** As it is typed, and not on leaving it, which would move the button that is being clicked. */
  echo() {
    const isPlain = /^(-?[\d.]+(,?\s+|$))*$/.test(this.input.value.trim());
    const isRead = this.#describe && !isPlain && !mistakesIn([this]).length;
    sayBeside(this.input, isRead ? `Read as ${this.#describe(this.value)}.` : "", false);
  }
}
