// Numbers as people type them: with a decimal comma, a unit, or several in a row.
// What could be read in two ways is refused. Each function throws an Error in the page's words.

import { count, scaleOf } from "./format.js";

const sized = (kind, sizes) =>
  Object.entries(sizes).flatMap(([words, size]) =>
    words.split(" ").map((word) => [word, { kind, size }]),
  );
const UNITS = new Map([
  ...sized("time", {
    "day days d": 1 / 365.25,
    "month months": 1 / 12,
    "yr yrs y a year years": 1,
    "kyr kyrs ky ka": 1e3,
    "myr myrs my ma": 1e6,
  }),
  ...sized("length", { mm: 1e-3, cm: 1e-2, m: 1, ft: 0.3048 }),
  ...sized("rate", { "mm/kyr mm/ka m/myr m/ma": 0.1, "cm/kyr cm/ka": 1, "m/kyr m/ka mm/yr": 100 }),
  ...sized("share", { "%": 0.01, fraction: 1 }),
]);
const NUMBER_AND_UNIT = /^([+-]?[\d.,]*\d[.]?(?:e[+-]?\d+)?)\s*([^\d\s.,+-].*)?$/i;
const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;

const tidied = (text) =>
  text
    .replace(/[−–]/g, "-")
    .replace(/±|\+\/?-/g, " ")
    .trim();

function digitsOf(text) {
  let plain = text.replace(",", ".");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    const readings = `${text.replace(",", "")} or ${Number(plain)}`;
    throw new Error(`${quoted(text)} could be ${readings}. Write one of those.`);
  }
  if (/^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(text)) plain = text.replaceAll(",", "");
  if (/^[+-]?[1-9]\d{0,2}(\.\d{3})+,\d+$/.test(text))
    plain = text.replaceAll(".", "").replace(",", ".");
  if (PLAIN.test(plain) && Number.isFinite(Number(plain))) return Number(plain);
  throw new Error(`${quoted(text)} is not a number.`);
}

/** `unit` is the field's, such as "kyr", or "yr CE" for an age. */
function converted(value, typed, unit) {
  const same = (a, b) => a.toLowerCase() === b.toLowerCase();
  if (!typed || (unit && (same(typed, unit) || same(typed, scaleOf(unit))))) return value;
  // An age of 2 ka is not the year 2000.
  const countsFromPresent = unit && [undefined, "BP"].includes(unit.split(" ")[1]);
  const from = UNITS.get(typed.toLowerCase().replace(/\s*bp$/, ""));
  const to = countsFromPresent && UNITS.get(scaleOf(unit).toLowerCase());
  if (from && from.kind === to?.kind)
    return Number(((value * from.size) / to.size).toPrecision(14));
  const wanted = unit && unit !== "fraction" ? `in ${unit}` : "alone";
  throw new Error(`${quoted(typed)} does not fit here. Write the number ${wanted}.`);
}

function quantityOf(word) {
  const [, digits, unit] = NUMBER_AND_UNIT.exec(word) ?? [];
  if (!digits) throw new Error(`${quoted(word)} is not a number.`);
  return { value: digitsOf(digits), unit };
}

/** In `unit`; null if nothing was typed. */
export function readNumber(text, unit) {
  if (!text.trim()) return null;
  const typed = quantityOf(tidied(text).replace(/(?<=\d)[\s'](?=\d{3}(?!\d))/g, ""));
  return converted(typed.value, typed.unit, unit);
}

/** A comma is a decimal mark only where something else stands between the numbers. */
function quantitiesIn(text) {
  const words = tidied(text)
    .split(/[,;]?\s+(?=[\d.+-])|\s*;\s*|(?<=[a-z]),/i)
    .map((word) => word.replace(/,$/, ""))
    .filter(Boolean);
  const isDecimal = (word) =>
    /^[+-]?0,\d+[^\d.,]*$|^\d+,0\d+[^\d.,]*$/.test(word) ||
    (words.length > 1 && /^[^.,]*,[^.,]*$/.test(word));
  return words.flatMap((word) => (isDecimal(word) ? word : word.split(","))).map(quantityOf);
}

/** One unit may stand for all, as in "41, 23 kyr". */
function inUnit(quantities, unit) {
  const shared = quantities.findLast((each) => each.unit)?.unit;
  return quantities.map((each) => converted(each.value, each.unit ?? shared, unit));
}

export const readNumbers = (text, unit) => inUnit(quantitiesIn(text), unit);

/** Unlike periods, depths often have decimals, so a lone comma could be either. */
export function readDepths(text, unit) {
  const [, whole, part] = /^([1-9]\d*),([1-9]\d*)[^\d.,]*$/.exec(text.trim()) ?? [];
  if (!whole) return readNumbers(text, unit);
  const readings = `${whole}.${part} for one, or ${whole} ${part} for two`;
  throw new Error(`${quoted(text.trim())} could be one depth or two. Write ${readings}.`);
}

function readDate(line, depthUnit) {
  const [depth, ...ages] = quantitiesIn(line);
  if (![1, 2].includes(ages.length)) {
    const found = count(ages.length + (depth ? 1 : 0), "number");
    throw new Error(`It has ${found}. Write the depth, the age and its error, as in 0.7 22 2.`);
  }
  const [age, error] = inUnit(ages, "kyr");
  if (error < 0) throw new Error("The error cannot be negative.");
  return { depth: inUnit([depth], depthUnit)[0], age, ...(error && { age_sigma: error }) };
}

/** One a line: a depth, an age in kyr, and perhaps its error. */
export const readDates = (text, depthUnit) =>
  text.split("\n").flatMap((line, index) => {
    try {
      return line.trim() ? [readDate(line, depthUnit)] : [];
    } catch (error) {
      throw new Error(`Line ${index + 1}: ${error.message}`);
    }
  });

/** Degrees, such as "78,5 S". `sides` are the letters of the positive side and the negative. */
export function readDegrees(text, sides, most) {
  if (!text.trim()) return null;
  const [, digits, side] = new RegExp(`^(.*?)\\s*°?\\s*([${sides}])?$`, "i").exec(tidied(text));
  const degrees = digitsOf(digits.replace(",", "."));
  if (side && degrees < 0) throw new Error("Give either a minus sign or a letter.");
  if (Math.abs(degrees) > most) throw new Error(`It must be from −${most} to ${most}.`);
  return side?.toUpperCase() === sides[1] ? -degrees : degrees;
}

export function readTags(text) {
  const tags = [...new Set(text.split(",").map((tag) => tag.trim()))].filter(Boolean);
  if (tags.some((tag) => tag.length > 64)) throw new Error("A tag has at most 64 characters.");
  return tags;
}
