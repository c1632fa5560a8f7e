// A question that must be answered before the page goes on.

import { el, newId } from "./dom.js";

/** Gives the text of the answer that was chosen, or "" for Cancel. The first is that of Enter. */
export function ask(question, body, answers) {
  const title = el("h2", { id: newId() }, question);
  const dialog = el(
    "dialog",
    { "aria-labelledby": title.id },
    el(
      "form.stack",
      { method: "dialog" },
      title,
      body,
      el(
        "div.row",
        answers.map((text, index) =>
          el(index ? "button" : "button.primary", { value: text }, text),
        ),
        el("button", { value: "", formnovalidate: true }, "Cancel"),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
  });
}
