// One stored core: a version's plot and downloads, the core's details, and its history.

import { call, json, withQuery } from "../api.js";
import { compose } from "../compose/view.js";
import { el, fill, save } from "../dom.js";
import { count, listed, moment, number, proxy, withUnit } from "../format.js";
import { Chart, axis, colour, hoverLines } from "../job/chart.js";
import { PagedList } from "../lists/paged.js";
import { ErrorBox, badge, button, facts, noticeList, pageTitle, panel } from "../widgets.js";
import { coreCsv } from "./csv.js";
import { detailsForm } from "./details.js";
import { coreHref, corePath, samplesOf, unitInWords } from "./records.js";

const LONGEST_AXIS_TITLE = 36;

export async function deleteCore(name) {
  if (!confirm(`Delete every version of ${name}? Schedules that name it will fail.`)) return false;
  await call(corePath(name), { method: "DELETE" });
  return true;
}

function plot(core, signal) {
  const samples = samplesOf(core);
  const title = proxy(core) || "Value";
  const short =
    title.length > LONGEST_AXIS_TITLE ? `${title.slice(0, LONGEST_AXIS_TITLE)}…` : title;
  const across = core.depth ? withUnit("Depth", core.depth_unit) : withUnit("Age", core.age_unit);
  const describe = () => ({
    data: [
      {
        x: samples.map(([position]) => position),
        y: samples.map(([, value]) => value),
        mode: "lines",
        line: { color: colour("power"), width: 1.2 },
        hoverinfo: "x+y",
      },
    ],
    layout: {
      xaxis: axis(hoverLines(across), { range: [samples[0][0], samples.at(-1)[0]] }),
      yaxis: axis(hoverLines(short)),
    },
  });
  return new Chart(`The record of ${core.name}`, describe, signal).node;
}

function ageErrors({ age_ensemble: members, age_sigma: sigma, age_correlation: length }) {
  if (members) return `An ensemble of ${count(members.length, "age model")}, in the JSON only`;
  if (!sigma) return null;
  const size = Array.isArray(sigma) ? "One for each sample" : `${number(sigma)} (1σ)`;
  return size + (length === undefined ? "" : `, with a correlation length of ${number(length)}`);
}

function versionPanel(core, isPinned, signal) {
  const filename = (ending) => `${core.name.slice(0, 100)} v${core.version}.${ending}`;
  const cited = { ref: core.name, ...(isPinned && { version: core.version }) };
  const analyse = () => compose("analysis", { cores: [cited] });
  return el(
    "div.panel.stack",
    plot(core, signal),
    noticeList(core.warnings),
    facts([
      ["Samples", `${count(core.n_rows, "row")}, ${unitInWords(core)}`],
      ["Proxy", proxy(core)],
      ["Age errors", ageErrors(core)],
      [
        "Tuned to",
        core.tuned_to?.length && `${listed(core.tuned_to.map((p) => number(p, 4)))} kyr`,
      ],
      ["Aligned to", core.aligned_to],
      ["Floating", core.is_floating && "Its ages count from a level of the core, not from today"],
      ["Stored", moment(core.created_at)],
    ]),
    el(
      "div.row",
      button(isPinned ? "Analyse this version" : "Analyse this core", analyse, { look: "primary" }),
      button("Download CSV", () => save(new Blob([coreCsv(core)]), filename("csv"))),
      button("Download JSON", () => save(new Blob([JSON.stringify(core)]), filename("json"))),
    ),
  );
}

function history({ name, version: shown }, signal) {
  const row = (each) => [
    each.version === shown
      ? el("strong", `Version ${shown}, shown`)
      : el("a", { href: coreHref(name, each.version) }, `Version ${each.version}`),
    moment(each.created_at),
    each.n_rows.toLocaleString("en"),
    unitInWords(each),
    proxy(each) || "–",
  ];
  const headings = ["Version", "Stored", "Rows", "Unit", "Proxy"];
  const route = corePath(name, "core-versions");
  return new PagedList({
    title: "History",
    isPart: true,
    route,
    noun: "version",
    headings,
    row,
    signal,
  }).node;
}

export function coreView(name, { signal, query }) {
  const [errors, state, body] = [new ErrorBox(), el("span"), el("div.stack.wide")];
  const version = /^\d+$/.exec(query.get("version") ?? "")?.[0];
  const removal = new ErrorBox();
  const remove = removal.guard(async () => (await deleteCore(name)) && location.replace("#/cores"));
  async function show() {
    const core = await json(withQuery(corePath(name), { version }), { signal });
    const [latest] = (await json(withQuery("cores", { name }), { signal })).items;
    const isOld = latest && latest.version !== core.version;
    const said = `Version ${core.version}${isOld ? `; the latest is ${latest.version}` : ""}`;
    fill(state, badge(said, isOld ? "asking" : "used"));
    fill(
      body,
      versionPanel(core, isOld, signal),
      panel("Details", detailsForm(core)),
      history(core, signal),
      el("div", button("Delete the core", remove)),
      removal.node,
    );
  }
  const missing = `There is no stored ${version ? `version ${version} of this core` : "core of this name"}.`;
  show().catch((error) => errors.show(error.status === 404 ? new Error(missing) : error));
  return el("div.stack.wide", el("div.row", pageTitle(name), state), errors.node, body);
}
