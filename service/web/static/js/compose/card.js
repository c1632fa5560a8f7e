// The frame of an entry's card.

import { el, newId } from "../dom.js";
import { badge, button } from "../widgets.js";

/** Gives its `node`, and the `title` that takes the focus. `marks` stand beside that. */
export function cardOf(entry, remove, marks, ...body) {
  const title = el("h3", { id: newId(), tabindex: -1 }, entry.name);
  const head = el(
    "div.card-head",
    el("div.row", title, entry.isExample && badge("Simulated", "asking"), marks),
    button("Remove", () => remove(entry), { look: "quiet", label: `Remove ${entry.name}` }),
  );
  return { title, node: el("section.card.stack", { "aria-labelledby": title.id }, head, body) };
}
