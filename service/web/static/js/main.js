// Shows the view that the address names. Addresses are fragments, so any of them survives a reload.

import { composeView } from "./compose/view.js";
import { coreView } from "./cores/view.js";
import { el, fill } from "./dom.js";
import { savedView } from "./job/saved.js";
import { jobView } from "./job/view.js";
import { coresView } from "./lists/cores.js";
import { jobsView } from "./lists/jobs.js";
import { schedulesView } from "./lists/schedules.js";
import { scheduleFormView } from "./schedules/form.js";
import { pageTitle } from "./widgets.js";

const VIEWS = [
  [/^$/, composeView],
  [/^jobs\/?$/, jobsView],
  [/^jobs\/([\w-]+)$/, jobView],
  [/^jobs\/([\w-]+)\/schedule$/, scheduleFormView],
  [/^saved\/(\d+)$/, savedView],
  [/^cores\/?$/, coresView],
  [/^cores\/(.+)$/, coreView],
  [/^schedules\/?$/, schedulesView],
];
const main = document.querySelector("main");
let visit = null;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // typed by hand, with a bare %
  }
}

function viewOf(path, context) {
  const [pattern, view] = VIEWS.find(([each]) => each.test(path)) ?? [];
  if (view) return view(...pattern.exec(path).slice(1).map(decoded), context);
  return el("div.stack", pageTitle("No such page"), el("a", { href: "#/" }, "Start an analysis"));
}

function show() {
  visit?.abort();
  visit = new AbortController();
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  fill(main, viewOf(path, { signal: visit.signal, query: new URLSearchParams(query) }));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${path.split("/")[0]}` ? "page" : null;
  }
  document.title = `${main.querySelector("h1").textContent} · GLOSA`;
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.querySelector("h1").focus({ preventScroll: true });
});

// The second click of a double click would land on whatever the first has put in the button's place.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button:not(.repeats)")) return;
  event.preventDefault();
  event.stopPropagation();
}
addEventListener("click", ignoreSecondClick, { capture: true });
show();
