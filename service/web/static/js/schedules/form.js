// The form that turns a finished job into a schedule.

import { call, json, postJson } from "../api.js";
import { isDefaultTitle } from "../compose/submission.js";
import { splitCore } from "../cores/records.js";
import { storeAll, withSamples } from "../cores/storing.js";
import { el, fill } from "../dom.js";
import { count, labelList, shortId, someOf } from "../format.js";
import { kindName } from "../job/status.js";
import { Mistake, TypedField, inOwnWords, mistakesIn, refuse } from "../mistakes.js";
import { readTags } from "../typed.js";
import { ErrorBox, field, form, pageTitle, panel, tickBox } from "../widgets.js";
import { Timing } from "./timing.js";

const NAMES_SAID = 8;

function citationInWords({ tag, ref, version }) {
  if (tag) return `Every core that is tagged ${tag} at the time`;
  return version ? `Version ${version} of ${ref}, always` : `The latest version of ${ref}`;
}

function readTag(text) {
  const tags = readTags(text);
  if (tags.length > 1) throw new Error("Give one tag, with no comma.");
  return tags[0];
}

class ScheduleForm {
  #timing = new Timing();
  #errors = new ErrorBox();
  #stores = tickBox("Store these, so that each run takes their latest versions", {
    checked: true,
    onchange: ({ target }) => (this.#tag.node.hidden = !target.checked),
  });
  #tag = new TypedField("Also take any core with this tag, and give it to these", readTag, {
    placeholder: "None",
  });
  #skips = tickBox("Skip a run when nothing has changed", { checked: true });
  #runsNow = tickBox("Run once now, for the next run to be compared with", { checked: true });
  #title = el("input", { maxlength: 200 });
  /** The name that each core with samples was stored under, so that a second try asks no more. */
  #stored = new Map();

  constructor(job, { warnings, ...request }) {
    const named = (core, at) =>
      core.value ? { name: `core ${at + 1}`, ...splitCore(core)[0], ...splitCore(core)[1] } : core;
    Object.assign(this, {
      job,
      warnings,
      request: { ...request, cores: request.cores.map(named) },
    });
    const { cores } = this.request;
    this.loose = cores.filter((core) => core.value);
    this.#title.value = job.labels.title ?? "";
    // A title that lists today's cores would soon be wrong.
    this.#title.oninput = () => (this.#tag.node.oninput = null);
    this.#tag.node.oninput = ({ target }) => {
      if (!isDefaultTitle(job.labels.title ?? "", cores)) return;
      this.#title.value = target.value.trim() ? `Tagged ${target.value.trim()}` : job.labels.title;
    };
    const names = this.loose.map((core) => core.name);
    const fromFiles = `${count(names.length, "core")} from files: ${someOf(names, NAMES_SAID)}`;
    this.node = form(
      this.#errors.guard(() => this.#submit()),
      panel(
        "Cores",
        el(
          "ul.changes",
          cores.filter((core) => !core.value).map((core) => el("li", citationInWords(core))),
          names.length > 0 && el("li", fromFiles),
        ),
        names.length > 0 && [this.#stores.node, el("div.row", this.#tag.node)],
      ),
      panel(
        "When",
        this.#timing.node,
        el("div", this.#skips.node, this.#runsNow.node),
        field("Title in the list of schedules", this.#title),
        this.#errors.node,
        el("div.row", el("button.primary", "Make the schedule")),
      ),
    );
  }

  /** Null if the user declines to store one. */
  async #cores() {
    const { cores } = this.request;
    if (!this.loose.length || !this.#stores.input.checked) return cores;
    const tag = this.#tag.value;
    const left = this.loose.filter((core) => this.#stored.get(core)?.tag !== (tag ?? ""));
    const note = (stored) =>
      this.#stored.set(left[stored.length - 1], { ref: stored.at(-1).name, tag: tag ?? "" });
    const stored = await storeAll(
      left.map((core) => withSamples(core, this.warnings)),
      tag ? [tag] : [],
      note,
    );
    if (stored.length < left.length) return null;
    // A core that needs nothing beside its name is left to the tag, so that it can leave too.
    const isNamed = (name) =>
      JSON.stringify(this.request.options ?? {}).includes(JSON.stringify(name));
    const cite = (core) => {
      const [{ ref }, known] = [this.#stored.get(core), splitCore(core)[1]];
      const own = isNamed(core.name) ? { name: core.name, ...known } : known;
      return tag && !Object.keys(own).length ? [] : { ref, ...own };
    };
    const isTagNew = tag && !cores.some((core) => core.tag === tag);
    return [
      ...cores.flatMap((core) => (core.value ? cite(core) : core)),
      ...(isTagNew ? [{ tag }] : []),
    ];
  }

  async #submit() {
    refuse(mistakesIn([this.#tag, this.#timing]));
    const cores = await this.#cores();
    if (!cores) return;
    const title = this.#title.value.trim() || undefined;
    const schedule = await postJson("schedules", {
      ...this.#timing.value,
      kind: this.job.kind,
      skip_unchanged: this.#skips.input.checked,
      labels: { ...this.job.labels, title },
      request: { ...this.request, cores },
    }).catch((error) => this.#explain(error));
    // The schedule stands even if the queue is full, and its list has a button for that.
    if (this.#runsNow.input.checked)
      await call(`schedules/${schedule.id}/run`, { method: "POST" }).catch(() => null);
    location.hash = "#/schedules";
  }

  #explain(error) {
    const inputs = { cron: this.#timing.cron.input, timezone: this.#timing.zone };
    const own = (error.problems ?? []).filter((problem) => problem.field in inputs);
    const said = (message) => inOwnWords(message.replace(/^(is|needs|never) /, "it $1 "));
    refuse(own.map((problem) => new Mistake(inputs[problem.field], said(problem.message))));
    throw error;
  }
}

export function scheduleFormView(id, { signal }) {
  const [errors, about, body] = [new ErrorBox(), el("p.muted"), el("div")];
  async function show() {
    const job = await json(`jobs/${id}`, { signal });
    const link = el("a", { href: `#/jobs/${id}` }, labelList(job.labels) || shortId(job));
    fill(about, `${kindName(job.kind)}, with the options of `, link, ".");
    fill(body, new ScheduleForm(job, await json(`jobs/${id}/sources`, { signal })).node);
  }
  show().catch((error) => errors.show(error));
  return el(
    "div.stack.wide",
    el("div", pageTitle("Repeat on a schedule"), about),
    errors.node,
    body,
  );
}
