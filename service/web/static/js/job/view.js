// One job, of any kind: its progress, then its result or what became of it.

import { call, json } from "../api.js";
import { commandBox, commandOf, fetchCommand } from "../curl.js";
import { coreHref } from "../cores/records.js";
import { announce, el, fill } from "../dom.js";
import { labelList, moment, sentence } from "../format.js";
import { ErrorBox, button, disclosure, facts, pageTitle, panel } from "../widgets.js";
import { changesPanel } from "./changes.js";
import { onward, resultPanels } from "./onward.js";
import { activity, hasEnded, kindName, statusBadges, wasRefused } from "./status.js";

const RETRY_MS = 2000;

const coreLink = ({ ref, version }, index) => [
  index > 0 && ", ",
  el("a", { href: coreHref(ref, version) }, `${ref} (version ${version})`),
];

function record(job, result, deletion) {
  const { software_version: version, input_sha256: hash, ...settings } = result?.provenance ?? {};
  const command = commandOf(job.id);
  return panel(
    "About this job",
    facts([
      ["Job", el("code", job.id)],
      ["Submitted", moment(job.created_at)],
      ["Ended", moment(job.finished_at)],
      ["Kept until", job.kept ? "You let it go" : moment(job.expires_at)],
      ["Stored cores", job.cores.length && job.cores.map(coreLink)],
      [
        "Schedule",
        job.schedule && el("a", { href: `#/jobs?schedule=${job.schedule}` }, "All its runs"),
      ],
      ["GLOSA version", version],
      ["Input's SHA-256", hash && el("code", hash)],
    ]),
    result && disclosure("Every option as resolved", el("pre", JSON.stringify(settings, null, 2))),
    (command || result) &&
      disclosure(
        "The same with curl",
        command && el("p.muted", "Start this job again, in the folder that holds your files:"),
        command && commandBox("Command that starts the job", command),
        result && el("p.muted", "Fetch this job's result:"),
        result &&
          commandBox(
            "Command that fetches the result",
            fetchCommand(`jobs/${job.id}/result`, "result.json"),
          ),
      ),
    deletion,
  );
}

function outcome(job, result, summary, signal) {
  if (result) return [changesPanel(job, result), resultPanels(job, result, signal, summary)];
  const lead = wasRefused(job) ? "This scheduled run could not start. " : "This job failed. ";
  const said = job.error
    ? el("div.notice.error", el("strong", lead), sentence(job.error.message))
    : el("p", "This job was cancelled, and has no result.");
  return [el("div.panel", said), onward(job)];
}

class JobPage {
  #title = pageTitle("Job");
  #state = el("span");
  #labels = el("p.muted");
  #errors = new ErrorBox();
  #body = el("div.stack.wide");
  #activity = el("span", { role: "status" });
  #bar = el("progress", { max: 1, "aria-label": "Progress" });

  constructor(id, signal) {
    this.path = `jobs/${id}`;
    this.signal = signal;
    this.progress = el(
      "div.panel.stack",
      { hidden: true },
      this.#activity,
      this.#bar,
      el("p.muted", "You can leave this page: its address leads back to the job."),
      el(
        "div",
        button(
          "Cancel the job",
          this.#errors.guard(() => call(`${this.path}/cancel`, { method: "POST" })),
        ),
      ),
    );
    this.node = el(
      "div.stack.wide",
      el("div", el("div.row", this.#title, this.#state), this.#labels),
      this.#errors.node,
      this.progress,
      this.#body,
    );
    this.#start();
  }

  #start() {
    this.#errors.clear();
    fill(this.#body);
    this.#follow().catch((error) => {
      this.progress.hidden = true;
      const missing =
        "There is no such job. It may have expired or been deleted, or belong to another key.";
      this.#errors.show(error.status === 404 ? new Error(missing) : error);
      if (error.status !== 404)
        fill(
          this.#body,
          el(
            "div",
            button("Try again", () => this.#start()),
          ),
        );
    });
  }

  /** A job outlives a restart of the service, so the page waits one out. */
  async #patiently(path) {
    for (let troubled = false; ; troubled = true) {
      try {
        const answer = await json(path, { signal: this.signal });
        if (troubled) this.#errors.clear();
        return answer;
      } catch (error) {
        if (!error.passing) throw error;
        if (!troubled) this.#errors.show(new Error("The service is not answering. Trying again…"));
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  async #follow() {
    let job = await this.#patiently(this.path);
    while (!hasEnded(job)) {
      this.#showState(job);
      job = await this.#patiently(`${this.path}?wait=1`);
    }
    const result = job.status === "succeeded" && (await this.#patiently(`${this.path}/result`));
    const summary = result && job.links.summary && (await this.#patiently(`${this.path}/summary`));
    if (this.progress.contains(document.activeElement)) this.#title.focus();
    this.#showState(job);
    const about = (shown) => record(shown, result || null, this.#lifetime(shown, redraw));
    const redraw = (changed) => {
      const next = about(changed);
      this.#showState(changed);
      this.#body.lastChild.replaceWith(next);
      next.querySelector(":scope > .row > button").focus();
    };
    fill(this.#body, outcome(job, result, summary, this.signal), about(job));
    announce(`${kindName(job.kind)}: ${job.status}`);
  }

  #showState(job) {
    this.#title.textContent = kindName(job.kind);
    document.title = `${kindName(job.kind)}, ${job.status} · GLOSA`;
    fill(this.#state, statusBadges(job));
    this.#labels.textContent = labelList(job.labels);
    this.progress.hidden = hasEnded(job);
    this.#bar.value = job.progress;
    // Setting the same text would have it read aloud every second.
    if (this.#activity.textContent !== activity(job)) this.#activity.textContent = activity(job);
  }

  #lifetime(job, redraw) {
    const errors = new ErrorBox();
    const remove = errors.guard(async () => {
      if (!confirm("Delete this job and its result?")) return;
      await call(this.path, { method: "DELETE" });
      location.replace("#/jobs");
    });
    const toggle = errors.guard(async () =>
      redraw(await json(`${this.path}/keep`, { method: job.kept ? "DELETE" : "POST" })),
    );
    const buttons = job.kept
      ? [button("Stop keeping the job", toggle)]
      : [button("Keep the job", toggle), button("Delete the job", remove)];
    return [el("div.row", ...buttons), errors.node];
  }
}

export const jobView = (id, { signal }) => new JobPage(id, signal).node;
