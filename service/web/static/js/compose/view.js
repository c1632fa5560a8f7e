// The first view: choose cores, choose options, run.

import { formData, json } from "../api.js";
import { splitCore } from "../cores/records.js";
import { commandBox, rememberCommand, submitCommand } from "../curl.js";
import { el, fill } from "../dom.js";
import { count } from "../format.js";
import { KINDS, kindOf } from "../kinds/index.js";
import { refuse } from "../mistakes.js";
import { ErrorBox, disclosure, form, pageTitle, panel } from "../widgets.js";
import { CorePanel } from "./core-panel.js";
import { Held } from "./held.js";
import { Options } from "./options.js";
import { coresOf, isDefaultTitle, obstacle, submissionParts } from "./submission.js";

const NO_COMMAND =
  "Some of these cores come from no file. Store them, and a command can cite them.";

/** The entries of a request's cores. A warning that names none of them goes with the first. */
function entriesOf({ cores, reference, warnings = [], time_unit: timeUnit }, isExample) {
  const named = (core, index) =>
    core.value ? { ...core, name: core.name ?? `core ${index + 1}` } : core;
  const all = [...cores, ...(reference?.value || reference?.ref ? [reference] : [])].map(named);
  const home = (warning) => all.find((core) => core.name === warning.core) ?? all[0];
  const own = (core) => warnings.filter((warning) => home(warning) === core);
  return all.map((core) => new Held(core, { warnings: own(core), isExample, timeUnit }));
}

/** A request does not say its kind, so it is the first that has fields for the most of it. */
function kindFor(request) {
  const names = Object.keys({ ...request, ...request.options });
  const isSection = (core) => Object.keys(splitCore(core)[1]).length > 0;
  const isDating = Boolean(request.reference) || request.cores.some(isSection);
  const fit = ({ options, needsDepth }) =>
    needsDepth && isDating ? Infinity : names.filter((name) => options?.[name]).length;
  return KINDS.reduce((best, kind) => (fit(kind) > fit(best) ? kind : best));
}

class Composer {
  #options = new Options(() => this.#refresh());
  #turnedToDepth = new WeakSet();
  #runErrors = new ErrorBox();
  #readiness = el("span.muted");
  #command = el("div.stack");
  #commandShown = null;
  /** The job that the form, as it now stands, has started. */
  #started = null;

  constructor() {
    const runButton = el("button.primary.large", "Run");
    this.cores = new CorePanel({
      onchange: () => this.#refresh(),
      onRequest: (request) => this.#takeFromFile(request),
      goOn: () => runButton.focus(),
    });
    const options = form(
      this.#runErrors.guard(() => this.#run()),
      this.#options.node,
      this.#runErrors.node,
      el("div.row", runButton, this.#readiness),
      disclosure("The same with curl", this.#command),
    );
    options.oninput = options.onchange = () => {
      this.#started = null;
      this.#showCommand();
    };
    this.node = el(
      "div.stack.wide",
      el(
        "div",
        pageTitle("Find the cycles that your cores share"),
        el(
          "p.muted",
          "For unevenly sampled, uncertainly dated records. Nothing is interpolated or stacked first.",
        ),
      ),
      this.cores.node,
      panel("Analysis", options),
    );
    this.#refresh();
  }

  /** Replaces the form's cores and options. `job` is the one that they come from, if any. */
  take(kindName, request, job) {
    this.cores.replace([]);
    this.#options.kind = kindOf(kindName);
    this.#options.load(request, kindName === (job?.kind ?? kindName));
    const entries = entriesOf(request, job?.labels?.data === "simulated");
    this.cores.replace(entries);
    const title = kindName === job?.kind && job.labels.title;
    const isOwn = title && !isDefaultTitle(title, entries.slice(0, request.cores.length));
    this.#options.title.value = isOwn ? title : "";
    this.#options.extras?.load(request, entries);
    this.#refresh();
  }

  /** If the form still holds the files of this job, they are better than its samples. */
  reopen(kindName, job) {
    if (this.#started !== job.id) return false;
    if (kindName === job.kind) return true;
    this.#options.kind = kindOf(kindName);
    this.#refresh();
    return true;
  }

  #takeFromFile(request) {
    if (!request.options) return this.cores.add(entriesOf(request, false));
    return this.take(kindFor(request).name, request);
  }

  get #entries() {
    return this.cores?.entries ?? [];
  }

  /** A file with ages and depths is read in depth for a chronology, and in age again after it. */
  #suitAxis(source) {
    const { kind, extras } = this.#options;
    const isTurned = this.#turnedToDepth.has(source);
    if (source.pending || isTurned === Boolean(kind.needsDepth && source !== extras?.aside)) return;
    if (isTurned) {
      this.#turnedToDepth.delete(source);
      source.choose({ axis: null });
      return;
    }
    if (!source.hasDepths || source.inDepth || source.ageModel || source.isAgeModel) return;
    this.#turnedToDepth.add(source);
    source.choose({ axis: "depth" });
  }

  #refresh() {
    const entries = this.#entries;
    const { extras } = this.#options;
    this.#started = null;
    extras?.suit(entries.filter((entry) => !entry.isAgeModel));
    for (const entry of entries) if (entry.file) this.#suitAxis(entry);
    const cores = coresOf(entries.filter((entry) => entry !== extras?.aside));
    this.#options.suit(entries.some((entry) => entry.pending) ? null : cores);
    this.#runErrors.clear();
    const noun = entries.some((entry) => entry.isExample) ? "simulated core" : "core";
    this.#readiness.textContent =
      obstacle(entries, this.#options)?.message ?? `${count(cores.length, noun)} ready.`;
    this.#showCommand();
  }

  /** Throws the reason why there is none. */
  #commandNow() {
    const blocked = obstacle(this.#entries, this.#options);
    if (blocked) throw new Error(blocked.message);
    if (this.#entries.some((entry) => entry.hasSamples)) throw new Error(NO_COMMAND);
    return submitCommand(this.#options.kind.route, submissionParts(this.#entries, this.#options));
  }

  #showCommand() {
    let [command, note] = [null, "Run it in the folder that holds your files."];
    try {
      command = this.#commandNow();
    } catch (error) {
      note = error.message;
    }
    // Leaving a field counts as a change, and must not replace the button that is being clicked.
    if (this.#commandShown === (command ?? note)) return command;
    this.#commandShown = command ?? note;
    const box = command && commandBox("Command that starts the job", command);
    fill(this.#command, el("p.muted", note), box);
    return command;
  }

  async #run() {
    await Promise.all(this.#entries.map((entry) => entry.pending));
    refuse(this.cores.mistakes());
    const blocked = obstacle(this.#entries, this.#options);
    if (blocked) {
      this.cores.goTo(blocked.entry);
      throw new Error(blocked.message);
    }
    refuse(this.#options.mistakes());
    const command = this.#showCommand();
    const body = formData(submissionParts(this.#entries, this.#options));
    const job = await json(this.#options.kind.route, { method: "POST", body }).catch((error) => {
      refuse((error.problems ?? []).map((problem) => this.#options.explain(problem)));
      throw error;
    });
    if (command) rememberCommand(job.id, command);
    this.#started = job.id;
    location.hash = `#/jobs/${job.id}`;
  }
}

// One for the life of the page, so that the files are still there after a look at the result.
const composer = new Composer();

export function composeView() {
  composer.cores.resume();
  return composer.node;
}

/** Goes to the form, with the cores and options of `request`. */
export function compose(kindName, request, job) {
  composer.take(kindName, request, job);
  location.hash = "#/";
}

/** Goes to the form, with those of a job. `request()` fetches them. */
export async function composeAgain(kindName, job, request) {
  if (composer.reopen(kindName, job)) location.hash = "#/";
  else compose(kindName, await request(), job);
}

// Anywhere on the page: a file that missed the zone would be opened in the page's place.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    composer.cores.dropZone.classList.toggle("inviting", type === "dragover");
    if (type !== "drop") return;
    const files = [...event.dataTransfer.files];
    const add = () => composer.cores.addFiles(files);
    if (composer.node.isConnected) return add();
    addEventListener("hashchange", add, { once: true });
    location.hash = "#/";
  });
}
