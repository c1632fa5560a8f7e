// A stored core as a table that GLOSA reads back.

import { proxy, scaleOf, withUnit } from "../format.js";

/** A spreadsheet would take text that starts with one of these signs for a formula. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

export function coreCsv(core) {
  const columns = [
    [withUnit("age", core.age_unit), core.age],
    [withUnit("depth", core.depth_unit), core.depth],
    [proxy({ ...core, value_name: core.value_name ?? "value" }), core.value],
    [withUnit("age_sigma", scaleOf(core.age_unit ?? "")), core.age_sigma],
    ["value_sigma", core.value_sigma],
    ["tuned_to", core.tuned_to?.join(" ")],
    ["aligned_to", core.aligned_to],
    ["floating", core.is_floating && "true"],
  ].filter(([, values]) => values);
  const row = (_, index) => columns.map(([, v]) => (Array.isArray(v) ? v[index] : v));
  const rows = [columns.map(([heading]) => heading), ...core.value.map(row)];
  return `\ufeff${rows.map((cells) => cells.map(cell).join(",")).join("\n")}\n`;
}
