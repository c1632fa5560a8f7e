// The list of stored cores.

import { compose } from "../compose/view.js";
import { coreFilters } from "../cores/filters.js";
import { coreHref, unitInWords } from "../cores/records.js";
import { deleteCore } from "../cores/view.js";
import { el } from "../dom.js";
import { number, proxy } from "../format.js";
import { ErrorBox, button } from "../widgets.js";
import { PagedList } from "./paged.js";

function position({ latitude, longitude }) {
  const said = (degrees, sides) =>
    degrees === null ? [] : `${number(Math.abs(degrees), 4)}°${sides[degrees < 0 ? 1 : 0]}`;
  return [said(latitude, "NS"), said(longitude, "EW")].flat().join(" ") || "–";
}

const tagLink = (tag, index) => [
  index > 0 && ", ",
  el("a", { href: `#/cores?${new URLSearchParams({ tag })}` }, tag),
];

export function coresView({ signal, query }) {
  const errors = new ErrorBox();
  const tagNow = () => filters.values().tag;
  const analyse = button("Analyse this tag", () =>
    compose("analysis", { cores: [{ tag: tagNow() }] }),
  );
  const onchange = () => {
    analyse.hidden = !tagNow();
    list.reload();
  };
  const filters = coreFilters(onchange, errors, query.get("tag"));
  analyse.hidden = !tagNow();
  const list = new PagedList({
    title: "Stored cores",
    route: "cores",
    noun: "core",
    signal,
    errors,
    tools: [filters.nodes, analyse],
    filters: filters.values,
    empty: "No cores to show. Add a file under Analyse, and store it from its card.",
    headings: ["Name", "Version", "Rows", "Unit", "Proxy", "Tags", "Position", "Actions"],
    row: (core) => [
      el("a", { href: coreHref(core.name) }, core.name),
      core.version,
      core.n_rows.toLocaleString("en"),
      el("span.whole", unitInWords(core)),
      el("span.free", proxy(core) || "–"),
      el("span.free", core.tags.length ? core.tags.map(tagLink) : "–"),
      position(core),
      list.action("Delete", `Delete ${core.name}`, () => deleteCore(core.name)),
    ],
  });
  filters.refresh();
  return list.node;
}
