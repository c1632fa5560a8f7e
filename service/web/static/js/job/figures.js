// The figures that the service draws for print, shown just as they are downloaded.

import { blob, withQuery } from "../api.js";
import { el } from "../dom.js";
import { isLength } from "../format.js";
import { ErrorBox, button, disclosure, field, panel, select, tickBox } from "../widgets.js";
import { isNarrow } from "./chart.js";
import { download } from "./downloads.js";

const WIDTHS = [
  ["page", "Full page"],
  ["column", "One column"],
];

/**
 * `figures` are pairs of name and title, the main one first. The page has that one above, so the
 * panel starts with the figure `first`, or with its preview folded.
 */
export function figurePanel(job, result, figures, signal, first, title = "Figures for print") {
  if (!job.id) return { node: null };
  const errors = new ErrorBox();
  const which = select(figures, show);
  if (first) which.value = first;
  const width = select(WIDTHS, show);
  // A page's lettering is too small to read on a phone.
  if (isNarrow()) width.value = "column";
  const orbital = tickBox("Mark the orbital periods", { onchange: show });
  orbital.node.hidden = !result.time_unit || isLength(result.time_unit);
  const image = el("img", { hidden: true });
  const frame = el("div.figure", image);
  const query = (figure) => ({ figure, width: width.value, orbital: orbital.input.checked });
  let drawing = null;

  async function show() {
    drawing?.abort();
    const mine = (drawing = new AbortController());
    errors.clear();
    frame.ariaBusy = "true";
    try {
      const path = withQuery(`jobs/${job.id}/plot.svg`, query(which.value));
      const picture = await blob(path, { signal: mine.signal });
      URL.revokeObjectURL(image.src);
      image.src = URL.createObjectURL(picture);
      image.alt = `Figure: ${which.selectedOptions[0].text}`;
      image.className = width.value;
      image.hidden = false;
    } catch (error) {
      if (mine.signal.aborted) return;
      image.hidden = true; // or the last figure would pass for the one now chosen
      errors.show(error);
    }
    frame.ariaBusy = "false";
  }

  const saver = (format) =>
    button(
      format.toUpperCase(),
      errors.guard(() =>
        download(job, withQuery(`plot.${format}`, query(which.value)), `${which.value}.${format}`),
      ),
      { label: `Download ${format.toUpperCase()}` },
    );
  signal.addEventListener("abort", () => {
    drawing.abort();
    URL.revokeObjectURL(image.src);
  });
  show();
  const choices = [
    figures.length > 1 && field("Figure", which),
    field("Width", width),
    orbital.node,
  ];
  return {
    node: panel(
      title,
      el(
        "div.row.tools",
        choices,
        el("div.row", el("span.muted", "Download"), ["svg", "pdf", "png"].map(saver)),
      ),
      errors.node,
      first ? frame : disclosure("Preview", frame),
    ),
    mainQuery: () => query(figures[0][0]),
  };
}
