// Finding stored cores by name and by tag.

import { json } from "../api.js";
import { el } from "../dom.js";
import { field, select, setOptions } from "../widgets.js";

const TYPING_PAUSE_MS = 250;

/** `errors` is the box for a list of tags that cannot be had. */
export function coreFilters(onchange, errors, firstTag) {
  let pause = null;
  const search = el("input", {
    type: "search",
    maxlength: 200,
    oninput: () => {
      clearTimeout(pause);
      pause = setTimeout(onchange, TYPING_PAUSE_MS);
    },
  });
  const tag = select([], onchange);
  const offer = (counts, chosen) => {
    const texts = new Map(counts.map((each) => [each.tag, `${each.tag} (${each.n_cores})`]));
    if (chosen && !texts.has(chosen)) texts.set(chosen, chosen);
    setOptions(tag, [["", "Any"], ...texts], chosen ?? "");
  };
  offer([], firstTag);
  return {
    nodes: [field("Search", search), field("Tag", tag)],
    values: () => ({ search: search.value.trim(), tag: tag.value }),
    refresh: () =>
      json("tags?limit=1000").then(
        ({ items }) => offer(items, tag.value),
        (error) => errors.show(error),
      ),
  };
}
