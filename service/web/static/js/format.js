// Numbers and times as text. Always with a decimal point, as in the downloads.

const withMinus = (text) => text.replace(/^-(?=[0.]*$)/, "").replace(/-/g, "−");

/** At most `digits` significant digits, with no trailing zeros. */
export function number(value, digits = 6) {
  const rounded = Number(value.toPrecision(digits));
  const tiny = rounded !== 0 && Math.abs(rounded) < 1e-4;
  return withMinus(tiny ? rounded.toExponential() : String(rounded));
}

/** `value` to the place of the second significant digit of `error`. */
export function toError(value, error) {
  const scale = Math.max(error, 1e-9 * Math.abs(value));
  if (!scale) return "0";
  const decimals = 1 - Number(scale.toExponential(1).split("e")[1]);
  if (decimals >= 0) return withMinus(value.toFixed(Math.min(decimals, 100)));
  const step = 10 ** -decimals;
  return withMinus((Math.round(value / step) * step).toFixed(0));
}

export const plusMinus = (value, error) => `${toError(value, error)} ± ${toError(error, error)}`;

export const interval = ([low, high], error) => `${toError(low, error)} to ${toError(high, error)}`;

/** Two digits, or more where rounding would hide which side of `alpha` it is on. */
export function pValue(p, alpha) {
  if (p < 1e-10) return "< 1e−10";
  let digits = 2;
  const side = (value) => Math.sign(value - alpha);
  while (digits < 8 && side(Number(p.toPrecision(digits))) !== side(p)) digits += 1;
  return number(p, digits);
}

export const degrees = (radians) => (radians * 180) / Math.PI;

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

export const listed = (words) =>
  [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" and ");

/** The first `most` of `names`, and how many more there are. */
export const someOf = (names, most) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

/** "kyr" for "kyr BP". */
export const scaleOf = (unit) => unit.split(" ")[0];

export const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);

export const LENGTH_UNITS = ["m", "cm", "mm", "ft"];

export const isLength = (unit) => LENGTH_UNITS.includes(unit);

/** What the positions along a result's cores are called. */
export const axisName = (result) => (isLength(result.time_unit) ? "depth" : "age");

/** Such as "δD (‰)", from whatever is known. A heading may hold its unit already. */
export function proxy({ value_name: name, value_unit: unit }) {
  if (!name) return unit ?? "";
  return name.includes(`(${unit})`) || name.includes(`[${unit}]`) ? name : withUnit(name, unit);
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const TIMES = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  year: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  timeZoneName: "short",
});

/** In the browser's time zone. A line may break between the day and the time, but nowhere else. */
export const moment = (iso) => iso && TIMES.format(new Date(iso)).replace(/(?<!,) /g, "\u00a0");

export const shortId = ({ id = "saved" }) => id.slice(0, 8);

export const labelList = (labels) =>
  Object.entries(labels)
    .map(([name, value]) => (name === "title" ? value : `${name}: ${value}`))
    .join(", ");
