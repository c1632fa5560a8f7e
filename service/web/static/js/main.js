// Shows the view that the address names. Addresses are fragments, so any of them survives a reload.

import { composeView } from "./compose/view.js";
import { el, fill } from "./dom.js";
import { jobView } from "./job/view.js";
import { coresView } from "./lists/cores.js";
import { jobsView } from "./lists/jobs.js";
import { schedulesView } from "./lists/schedules.js";
import { pageTitle } from "./widgets.js";

const LISTS = new Map([
  ["jobs", jobsView],
  ["cores", coresView],
  ["schedules", schedulesView],
]);
const main = document.querySelector("main");
let visit = null;

function viewOf(section, id, context) {
  if (!section) return composeView();
  if (section === "jobs" && /^[\w-]+$/.test(id ?? "")) return jobView(id, context.signal);
  if (LISTS.has(section) && !id) return LISTS.get(section)(context);
  return el("div.stack", pageTitle("No such page"), el("a", { href: "#/" }, "Start an analysis"));
}

function show() {
  visit?.abort();
  visit = new AbortController();
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [section, id] = path.split("/");
  fill(main, viewOf(section, id, { signal: visit.signal, query: new URLSearchParams(query) }));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
  document.title = `${main.querySelector("h1").textContent} · GLOSA`;
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.querySelector("h1").focus({ preventScroll: true });
});
show();
