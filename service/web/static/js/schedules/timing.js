// A schedule's timing: in words, and as fields that write the cron expression.

import { el } from "../dom.js";
import { TypedField } from "../mistakes.js";
import { field, select } from "../widgets.js";

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const NAMED = {
  "@hourly": "0 * * * *",
  "@daily": "0 0 * * *",
  "@midnight": "0 0 * * *",
  "@weekly": "0 0 * * 0",
  "@monthly": "0 0 1 * *",
  "@yearly": "0 0 1 1 *",
  "@annually": "0 0 1 1 *",
};
const RHYTHMS = [
  ["hour", "Every hour"],
  ["day", "Every day"],
  ["week", "Every week"],
  ["month", "Every month"],
  ["cron", "By a cron expression"],
];
// Every month has these.
const DATES = Array.from({ length: 28 }, (_, index) => [index + 1, index + 1]);
const MONTHS = new Intl.DateTimeFormat("en-GB", { month: "long" });

function daysInWords(date, month, weekday) {
  const shape = [date, month, weekday].join(" ").replace(/\b\d+\b/g, "n");
  if (shape === "* * *") return "Every day";
  if (shape === "* * n") return `Every ${DAYS[weekday % 7]}`;
  if (shape === "* * n-n" && weekday === "1-5") return "Monday to Friday";
  if (shape === "n * *") return `On day ${date} of every month`;
  return shape === "n n *" && `Every ${date} ${MONTHS.format(new Date(2001, month - 1))}`;
}

function rhythmInWords(cron) {
  const [minute, hour, ...days] = (NAMED[cron.trim().toLowerCase()] ?? cron).trim().split(/\s+/);
  const isNumber = (text) => /^\d+$/.test(text);
  if ([hour, ...days].join("") === "****") {
    if (isNumber(minute)) return Number(minute) ? `Every hour, at ${minute} past` : "Every hour";
    const [, step] = /^\*\/(\d+)$/.exec(minute) ?? [];
    return minute === "*" ? "Every minute" : step && 60 % step === 0 && `Every ${step} minutes`;
  }
  const when = days.length === 3 && isNumber(minute) && isNumber(hour) && daysInWords(...days);
  return when && `${when} at ${hour.padStart(2, "0")}:${minute.padStart(2, "0")}`;
}

export const timingInWords = ({ cron, timezone }) =>
  `${rhythmInWords(cron) || `By the cron expression ${cron}`} (${timezone})`;

function readClock(text) {
  const [, hours, minutes = 0, half] =
    /^(\d\d?)(?:[:.h]?(\d\d))?\s*([ap]m)?$/i.exec(text.trim()) ?? [];
  if (!(hours < (half ? 13 : 24) && minutes < 60)) throw new Error("Write a time, such as 06:30.");
  const hour = half ? (hours % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  return `${Number(minutes)} ${hour}`;
}

function readCron(text) {
  if (!text.trim()) throw new Error("Write the minute, hour, day, month and weekday.");
  return text.trim();
}

export class Timing {
  #rhythm = select(RHYTHMS);
  #weekday = select([1, 2, 3, 4, 5, 6, 0].map((day) => [day, DAYS[day]]));
  #date = select(DATES);
  #clock = new TypedField("At", readClock, { value: "06:00" });
  #words = el("p.verdict", { role: "status" });
  cron = new TypedField("Cron expression", readCron, { placeholder: "30 6 * * 1-5" });

  constructor() {
    const here = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const zones = new Set([here, "UTC", ...Intl.supportedValuesOf("timeZone")]);
    this.zone = select([...zones].map((zone) => [zone, zone]));
    this.#rhythm.value = "week";
    this.node = el(
      "div.stack",
      { oninput: () => this.#show() },
      el(
        "div.fields",
        field("Run", this.#rhythm),
        field("On", this.#weekday),
        field("On day", this.#date),
        this.#clock.node,
        this.cron.node,
        field("Time zone", this.zone),
      ),
      this.#words,
    );
    this.#show();
  }

  /** Throws a mistake in a field. */
  get value() {
    const crons = {
      hour: () => "0 * * * *",
      day: () => `${this.#clock.value} * * *`,
      week: () => `${this.#clock.value} * * ${this.#weekday.value}`,
      month: () => `${this.#clock.value} ${this.#date.value} * *`,
      cron: () => this.cron.value,
    };
    return { cron: crons[this.#rhythm.value](), timezone: this.zone.value };
  }

  #show() {
    const rhythm = this.#rhythm.value;
    this.#weekday.parentNode.hidden = rhythm !== "week";
    this.#date.parentNode.hidden = rhythm !== "month";
    this.#clock.node.hidden = ["hour", "cron"].includes(rhythm);
    this.cron.node.hidden = rhythm !== "cron";
    try {
      this.#words.textContent = `${timingInWords(this.value)}.`;
    } catch {
      this.#words.textContent = "The timing is not complete.";
    }
  }
}
