// The sandbox's metered string methods.
import { BYTES } from "../budgets.js";
import { callNow } from "../calls.js";
import { toInteger, toNumber, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { type Native, PendingCall, typeOf } from "../values.js";
import { chargeUnicode, formatter, localeArguments } from "./locale.js";
import { asRegExp, type Match, NO_NAMES } from "./regexp.js";
import { REGEXP_METHODS, replace, replaceMatches, split } from "./string-regexp.js";
import { each, forward, forwardText, methods, revise } from "./table.js";

/** Charges for a search. It can compare the whole needle at every position, so a long needle costs more. */
function chargeSearch(meter: Meter, distance: number, needle: string): void {
  meter.scan(needle);
  meter.spend((Math.max(0, distance) / 16) * Math.ceil(needle.length / 32));
  // For a short needle V8 stops at every occurrence of its first character.
  if (needle.length > 1 && needle.length < 7) meter.charge(Math.max(0, distance) / 8);
  // Its tables cover only the last 250 characters of a long one.
  if (needle.length > 250) meter.charge((Math.max(0, distance) * needle.length) / 96);
}

function indexOf(meter: Meter, text: string, needle: string, from: number): number {
  // A short search is charged afterwards, for the distance it went, so that reading a text piece by piece is linear.
  const long = needle.length > 32;
  if (long) chargeSearch(meter, text.length - from, needle);
  const index = text.indexOf(needle, from);
  if (!long) chargeSearch(meter, (index < 0 ? text.length : index) - Math.max(0, from), needle);
  return index;
}

function occurrences(meter: Meter, text: string, needle: string): number {
  if (needle === "") return text.length + 1;
  chargeSearch(meter, text.length, needle);
  let count = 0;
  for (let index = text.indexOf(needle); index >= 0; index = text.indexOf(needle, index + needle.length))
    count++;
  meter.spend(count);
  return count;
}

function matchesOf(meter: Meter, text: string, needle: string, name: "replace" | "replaceAll"): Match[] {
  const matches: Match[] = [];
  for (let from = 0; from <= text.length && (name === "replaceAll" || matches.length === 0); ) {
    const index = indexOf(meter, text, needle, from);
    if (index < 0) break;
    meter.allocate(BYTES.header * 2);
    matches.push({ spans: [index, index + needle.length], names: NO_NAMES });
    from = index + Math.max(1, needle.length);
  }
  return matches;
}

function replacing(name: "replace" | "replaceAll"): Native<string> {
  return (meter, text, [pattern, replacement]) => {
    const regexp = asRegExp(pattern);
    if (regexp) return new PendingCall(replace(meter, text, regexp, replacement, name));
    const needle = toText(meter, pattern);
    if (typeOf(replacement) === "function" && !meter.isFirstEdition)
      return new PendingCall(replaceMatches(meter, text, matchesOf(meter, text, needle, name), replacement));
    const matches = Math.min(occurrences(meter, text, needle), name === "replace" ? 1 : Infinity);
    let length = text.length - matches * needle.length;
    if (typeOf(replacement) === "function") {
      const replaced = text[name](needle, (...match) => {
        meter.spend(8);
        const part = toText(meter, callNow(meter, replacement, undefined, match));
        length += part.length;
        meter.checkLength("stringLength", length);
        return part;
      });
      return meter.text(replaced);
    }
    const template = toText(meter, replacement);
    const copies = occurrences(meter, template, "$`") + occurrences(meter, template, "$'");
    const perMatch =
      template.length + copies * text.length + occurrences(meter, template, "$&") * needle.length;
    meter.reserveText(length + matches * perMatch);
    meter.charge(matches * (8 + template.length / 8));
    return text[name](needle, template);
  };
}

function padding(name: "padStart" | "padEnd"): Native<string> {
  return (meter, text, [width, filler = " "]) => {
    const length = toInteger(meter, width);
    const fill = toText(meter, filler);
    if (fill !== "" && length > text.length) meter.reserveText(length);
    return text[name](length, fill);
  };
}

/** A method that gives a substring. V8 makes it a view of the original, so it costs a header whatever its length. */
function viewing(name: string): Native<string> {
  const native = forward(String.prototype, name, "number");
  return (meter, text, args) => {
    const view = String(native(meter, text, args));
    meter.allocate(BYTES.header);
    if (name.startsWith("trim")) meter.spend((text.length - view.length) / 16);
    return view;
  };
}

/** Makes a method throw for a regular expression, as JavaScript's does, where it would search for its text. */
function refusingPatterns(name: string, native: Native<string>): Native<string> {
  return (meter, text, args) => {
    if (typeof args[0] === "object" && asRegExp(args[0]))
      throw new TypeError(`${name} does not take a regular expression. Use pattern.test(text)`);
    return native(meter, text, args);
  };
}

const isString = (value: unknown): value is string => typeof value === "string";

// Reading a member of a string has already called `touch` on it.
const FIRST_MEMBERS = methods(isString, {
  ...each("at charAt charCodeAt codePointAt", (name) => forward(String.prototype, name, "number")),
  ...each("startsWith endsWith", (name) => refusingPatterns(name, forward(String.prototype, name, "string"))),
  ...each("slice substring substr trim trimStart trimEnd", viewing),
  ...each("toLowerCase toUpperCase", (name) => forwardText(String.prototype, name, "string")),
  normalize(meter, text, [form = "NFC"]) {
    chargeUnicode(meter, text);
    return meter.text(text.normalize(toText(meter, form)));
  },
  indexOf: (meter, text, [needle, from]) =>
    indexOf(meter, text, toText(meter, needle), toInteger(meter, from)),
  includes: refusingPatterns(
    "includes",
    (meter, text, [needle, from]) => indexOf(meter, text, toText(meter, needle), toInteger(meter, from)) >= 0,
  ),
  lastIndexOf(meter, text, [wanted, from]) {
    const needle = toText(meter, wanted);
    chargeSearch(meter, text.length * 4, needle);
    if (needle.length > 6) meter.charge((text.length * needle.length) / 48);
    return text.lastIndexOf(needle, toNumber(meter, from));
  },
  split(meter, text, [separator, limit]) {
    const maxPieces = limit === undefined ? 2 ** 32 - 1 : toNumber(meter, limit) >>> 0;
    if (separator === undefined) return [text].slice(0, maxPieces);
    const regexp = asRegExp(separator);
    if (regexp) return new PendingCall(split(meter, text, regexp, maxPieces));
    const needle = toText(meter, separator);
    const pieces = Math.min(maxPieces, occurrences(meter, text, needle) + 1);
    meter.reserveItems(pieces);
    if (needle !== "") meter.allocate(pieces * BYTES.header);
    return text.split(needle, maxPieces);
  },
  replace: replacing("replace"),
  replaceAll: replacing("replaceAll"),
  padStart: padding("padStart"),
  padEnd: padding("padEnd"),
  repeat(meter, text, [times]) {
    const count = toInteger(meter, times);
    if (count > 0 && count < Infinity) meter.reserveText(text.length * count);
    return text.repeat(count);
  },
  concat: (meter, text, parts) =>
    parts.reduce<string>((joined, part) => meter.join(joined, toText(meter, part)), text),
  localeCompare(meter, text, [value, ...locale]) {
    const other = toText(meter, value);
    chargeUnicode(meter, text);
    chargeUnicode(meter, other);
    return locale.length > 0
      ? formatter(meter, Intl.Collator, localeArguments(meter, locale)).compare(text, other)
      : text.localeCompare(other, "en-US");
  },
});

function changingCase(name: "toLocaleLowerCase" | "toLocaleUpperCase"): Native<string> {
  return (meter, text, [locale]) => {
    meter.spend(30 + text.length);
    return meter.text(text[name](localeArguments(meter, [locale]).locale));
  };
}

export const STRING_MEMBERS = revise(
  FIRST_MEMBERS,
  methods(isString, {
    ...REGEXP_METHODS,
    ...each("trimLeft trimRight", viewing),
    toLocaleLowerCase: changingCase("toLocaleLowerCase"),
    toLocaleUpperCase: changingCase("toLocaleUpperCase"),
  }),
);
