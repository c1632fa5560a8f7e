// The parts that the views are made of.

import { el, fill, newId } from "./dom.js";
import { count } from "./format.js";

const ROWS_WHEN_FOLDED = 8;
const WARNINGS_IN_FULL = 10;

export const pageTitle = (text) => el("h1", { tabindex: -1 }, text);

export const panel = (title, ...children) => el("section.panel.stack", el("h2", title), children);

export const disclosure = (title, ...children) =>
  el("details", el("summary", title), el("div.stack", children));

/** `label` names the button in full, where several on a page have the same text. */
export const button = (text, onclick, { look = "plain", label } = {}) =>
  el(`button.${look}`, { type: "button", onclick, "aria-label": label }, text);

export function form(onsubmit, ...children) {
  const node = el("form.stack", children);
  node.addEventListener("submit", (event) => {
    event.preventDefault();
    onsubmit(event);
  });
  return node;
}

export function field(label, control) {
  control.id = newId();
  return el("div.field", el("label", { for: control.id }, label), control);
}

/** Not by its `labels`, which are empty while the form is off the page. */
export const labelOf = (control) => control.parentNode.querySelector("label, legend").textContent;

/** `options` are pairs of value and text. */
export function setOptions(control, options, chosen) {
  fill(
    control,
    options.map(([value, text]) => new Option(text, value)),
  );
  if (chosen !== undefined) control.value = chosen;
}

export function select(options, onchange) {
  const control = el("select", onchange ? { onchange } : {});
  setOptions(control, options);
  return control;
}

export function tickBox(text, attributes) {
  const input = el("input", { type: "checkbox", ...attributes });
  return { input, node: el("label.tick", input, text) };
}

/** A button that opens the system's file chooser. */
export function filePicker(text, onFiles, { multiple = false, look } = {}) {
  const input = el("input", { type: "file", hidden: true, multiple });
  input.addEventListener("change", () => {
    const files = [...input.files];
    input.value = ""; // or choosing the same file again would not count as a change
    if (files.length) onFiles(files);
  });
  return el(
    "span",
    button(text, () => input.click(), { look }),
    input,
  );
}

/**
 * The first cell heads its row. A wide table scrolls by itself, and a long one starts folded unless
 * it is `whole`. If it `stacks`, a phone shows each row as a block, its cells beside their headings.
 * `beside` holds each row's warnings, or a text, to stand under it; no such row is folded away.
 */
export function table(name, headings, rows, choices = {}) {
  const { stacks = false, whole = false, raw = false, beside = [] } = choices;
  const cell = (content, index) =>
    el(
      index ? "td" : "th",
      { scope: !index && "row", "data-heading": stacks && headings[index] },
      content,
    );
  const under = (said) => (Array.isArray(said) ? warningList(said) : el("p.muted", said));
  const row = (cells, index) => [
    el("tr", cells.map(cell)),
    beside[index]?.length > 0 &&
      el("tr.beside", el("td", { colspan: headings.length }, under(beside[index]))),
  ];
  const hidesWarning = beside.slice(ROWS_WHEN_FOLDED).some((warnings) => warnings.length);
  const folded = !whole && !hidesWarning && rows.length > 2 * ROWS_WHEN_FOLDED;
  const body = el("tbody", (folded ? rows.slice(0, ROWS_WHEN_FOLDED) : rows).map(row));
  const head = el(
    "thead",
    el(
      "tr",
      headings.map((heading) => el("th", { scope: "col" }, heading)),
    ),
  );
  const region = el(
    "div.scroller",
    { role: "region", "aria-label": name, tabindex: 0 },
    el("table", head, body),
  );
  region.classList.toggle("stacks", stacks);
  region.classList.toggle("raw", raw);
  const unfold = ({ target }) => {
    fill(body, rows.map(row));
    target.remove();
    region.focus({ preventScroll: true });
  };
  return el("div", region, folded && button(`Show all ${rows.length} rows`, unfold));
}

/** Pairs of term and description; a pair with no description is left out. */
export const facts = (pairs) =>
  el(
    "dl.facts",
    pairs.filter(([, value]) => value).map(([term, value]) => [el("dt", term), el("dd", value)]),
  );

export const badge = (text, look = text) => el(`span.badge.${look}`, text);

const messages = (notices) =>
  el(
    "ul",
    notices.map((notice) => el("li", notice.message)),
  );

/** Notices that may change a conclusion, in full. */
export function warningList(warnings) {
  if (!warnings.length) return null;
  const others = warnings.slice(WARNINGS_IN_FULL);
  return el(
    "div.notice.warning",
    { role: "note", "aria-label": "Warning" },
    messages(warnings.slice(0, WARNINGS_IN_FULL)),
    others.length > 0 && disclosure(`And ${others.length} more`, messages(others)),
  );
}

export const noteList = (notes) =>
  notes.length > 0 &&
  el("div.notes", disclosure(count(notes.length, "routine note"), messages(notes)));

/** Each notice as its severity asks. */
export const noticeList = (notices) => [
  warningList(notices.filter(({ severity }) => severity !== "note")),
  noteList(notices.filter(({ severity }) => severity === "note")),
];

/** The sentences that lead a result. */
export const answer = ({ headline, details }, ...more) =>
  el(
    "div",
    el("p.verdict", el("strong", headline)),
    el("p.muted", [...details, ...more].join(" ")),
  );

/** A place for what went wrong, read aloud when it is filled. */
export class ErrorBox {
  node = el("div.notice.error", { role: "alert" });

  show(error) {
    if (error.name !== "AbortError") this.node.textContent = error.message;
  }

  clear() {
    this.node.textContent = "";
  }

  /** `action` as an event handler that shows its failure here, and ignores a double click. */
  guard(action) {
    let busy = false;
    return async (event) => {
      if (busy) return;
      const control = event?.submitter ?? event?.currentTarget;
      busy = true;
      control?.setAttribute("aria-busy", "true");
      this.clear();
      try {
        await action(event);
      } catch (error) {
        this.show(error);
      } finally {
        busy = false;
        control?.removeAttribute("aria-busy");
      }
    };
  }
}
