// Downloads. They are fetched by script, as a plain link could not carry the key.

import { blob, withQuery } from "../api.js";
import { storeControls, withSamples } from "../cores/storing.js";
import { el, save } from "../dom.js";
import { shortId } from "../format.js";
import { ErrorBox, button } from "../widgets.js";

// Each download's text, its route under the job, and the end of its file name.
const DOWNLOADS = {
  svg: ["Figure (SVG)", "plot.svg", "figure.svg"],
  png: ["Figure (PNG)", "plot.png", "figure.png"],
  report: ["Report (HTML)", "report.html", "report.html"],
  csv: ["Table (CSV)", "result.csv", "result.csv"],
  fits: ["Fits (CSV)", "reconstruction.csv", "reconstruction.csv"],
  json: ["Result (JSON)", "result", "result.json"],
};

export async function download(job, route, ending) {
  save(await blob(`jobs/${job.id}/${route}`), `glosa-${shortId(job)}-${ending}`);
}

/** `figureQuery()` gives the options of the main figure. */
export function downloadBar(job, names, figureQuery = () => ({})) {
  if (!job.id) return null;
  const errors = new ErrorBox();
  const control = (name, index) => {
    const [text, route, ending] = DOWNLOADS[name];
    const queries = {
      svg: figureQuery,
      png: figureQuery,
      report: () => ({ orbital: figureQuery().orbital }),
    };
    const path = () => withQuery(route, queries[name]?.() ?? {});
    const start = errors.guard(() => download(job, path(), ending));
    return button(text, start, { look: index ? "plain" : "primary" });
  };
  return el(
    "div.stack",
    el(
      "div.row.downloads",
      { role: "group", "aria-label": "Download" },
      el("span.muted", "Download"),
      names.map(control),
    ),
    errors.node,
  );
}

export const saveCores = (job, cores) =>
  button("Tuned cores (JSON)", () =>
    save(new Blob([JSON.stringify({ cores })]), `glosa-${shortId(job)}-tuned.json`),
  );

/** A button that stores each core under its own name, with `more` controls beside it. */
export const storeButton = (text, cores, ...more) =>
  storeControls(text, () => cores.map((core) => withSamples(core)), more).node;

/** The same, under new names: the cores in depth may be stored under their own. */
export const storeCores = (cores, ...more) =>
  storeButton(
    "Store as cores",
    cores.map((core) => ({ ...core, name: `${core.name.slice(0, 190)} tuned` })),
    more,
  );
