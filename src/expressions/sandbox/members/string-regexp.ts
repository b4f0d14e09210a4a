// The string methods that take a regular expression.
import { widthAt } from "../../regexp/character-set.js";
import type { CompiledPattern } from "../../regexp/compile.js";
import { BYTES } from "../budgets.js";
import { apply } from "../calls.js";
import { toInteger, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { giveWay } from "../steps.js";
import { Cursor, type Native, type Resumption, typeOf } from "../values.js";
import {
  asRegExp,
  byName,
  capturesOf,
  execute,
  type Match,
  matchArray,
  newRegExp,
  type RegExpState,
  search,
} from "./regexp.js";
import { resumable } from "./table.js";

const startOf = ({ spans }: Match): number => spans[0] as number;
const endOf = ({ spans }: Match): number => spans[1] as number;
const isGlobal = ({ pattern }: RegExpState): boolean => pattern.flags.includes("g");

function toRegExp(meter: Meter, value: unknown, flags = ""): RegExpState {
  return asRegExp(value) ?? newRegExp(meter, value === undefined ? "" : toText(meter, value), flags).state;
}

function* allMatches(meter: Meter, pattern: CompiledPattern, text: string, start = 0): Resumption<Match[]> {
  const matches: Match[] = [];
  for (let from = start; ; ) {
    const match = yield* search(meter, pattern, text, from);
    if (!match) return matches;
    meter.allocate(BYTES.header + match.spans.length * BYTES.item);
    meter.checkLength("arrayLength", matches.push(match));
    from = endOf(match);
    if (from === startOf(match)) from += widthAt(text, from, pattern.isUnicode);
  }
}

/** Gives the text that one of a template's `$` forms stands for. */
function expand(text: string, match: Match, form: string): string {
  const { spans, names } = match;
  const group = (number = -1): string => text.slice(spans[2 * number] ?? 0, spans[2 * number + 1] ?? 0);
  const sign = form.slice(1);
  if (sign === "$") return "$";
  if (sign === "&") return group(0);
  if (sign === "`") return text.slice(0, startOf(match));
  if (sign === "'") return text.slice(endOf(match));
  if (sign.startsWith("<")) return group(names.get(sign.slice(1, -1)));
  const exists = (digits: string): boolean => Number(digits) > 0 && Number(digits) < spans.length / 2;
  if (exists(sign)) return group(Number(sign));
  return exists(sign.charAt(0)) ? group(Number(sign.charAt(0))) + sign.slice(1) : form;
}

/** Splits a template so that every second part is a `$` form. `$<name>` is one only if there are named groups. */
function partsOf(meter: Meter, template: string, hasNames: boolean): string[] {
  meter.scan(template);
  if (!template.includes("$")) return [template];
  meter.charge(4 + template.length * (hasNames ? 1 + template.length / 256 : 1));
  return template.split(hasNames ? /(\$(?:[$&`']|\d\d?|<[^>]*>))/ : /(\$(?:[$&`']|\d\d?))/);
}

/** Replaces the matches with what a function gives for each, or with a template. */
export function* replaceMatches(
  meter: Meter,
  text: string,
  matches: Match[],
  replacement: unknown,
): Resumption<string> {
  const hasNames = (matches[0]?.names.size ?? 0) > 0;
  const parts =
    typeOf(replacement) === "function" ? undefined : partsOf(meter, toText(meter, replacement), hasNames);
  if (matches.length === 0) return text;
  const pieces: string[] = [];
  let length = 0;
  let done = 0;
  const add = (piece: string): void => {
    meter.charge(1);
    if (piece === "") return;
    length += piece.length;
    meter.checkLength("stringLength", length);
    pieces.push(piece);
  };
  for (const match of matches) {
    if (meter.isDue) yield* giveWay(meter);
    add(text.slice(done, startOf(match)));
    done = endOf(match);
    if (parts) {
      meter.charge(parts.length - 1);
      for (const [index, part] of parts.entries()) add(index % 2 === 0 ? part : expand(text, match, part));
      continue;
    }
    const captures = capturesOf(meter, text, match);
    const groups = hasNames ? [byName(meter, match, captures)] : [];
    add(toText(meter, yield* apply(meter, replacement, [...captures, startOf(match), text, ...groups])));
  }
  add(text.slice(done));
  meter.reserveText(length);
  return pieces.join("");
}

export function* replace(
  meter: Meter,
  text: string,
  regexp: RegExpState,
  replacement: unknown,
  method: "replace" | "replaceAll",
): Resumption<string> {
  if (isGlobal(regexp)) {
    regexp.lastIndex = 0;
    return yield* replaceMatches(meter, text, yield* allMatches(meter, regexp.pattern, text), replacement);
  }
  if (method === "replaceAll") throw new TypeError("replaceAll must be called with a global RegExp");
  const match = yield* execute(meter, regexp, text);
  return yield* replaceMatches(meter, text, match ? [match] : [], replacement);
}

export function* split(meter: Meter, text: string, { pattern }: RegExpState, maxPieces: number): Resumption {
  if (text === "") return maxPieces === 0 || (yield* search(meter, pattern, text, 0)) ? [] : [text];
  const pieces: unknown[] = [];
  let done = 0;
  for (let from = 0; from < text.length && pieces.length < maxPieces; ) {
    const match = yield* search(meter, pattern, text, from, false);
    if (!match || startOf(match) >= text.length) break;
    if (endOf(match) === done) {
      from += widthAt(text, from, pattern.isUnicode);
      continue;
    }
    const captures = capturesOf(meter, text, match);
    captures[0] = text.slice(done, startOf(match));
    meter.reserveItems(captures.length, pieces);
    for (const piece of captures) pieces.push(piece);
    done = endOf(match);
    from = done;
  }
  pieces.push(text.slice(done));
  return pieces.slice(0, maxPieces);
}

export const REGEXP_METHODS: Record<string, Native<string>> = {
  match: resumable(function* (meter, text, [given]) {
    const regexp = toRegExp(meter, given);
    if (!isGlobal(regexp))
      return matchArray(meter, regexp.pattern, text, yield* execute(meter, regexp, text));
    regexp.lastIndex = 0;
    const matches = yield* allMatches(meter, regexp.pattern, text);
    meter.reserveItems(matches.length);
    return matches.length > 0 ? matches.map((match) => text.slice(startOf(match), endOf(match))) : null;
  }),
  matchAll: resumable(function* (meter, text, [given]) {
    const regexp = toRegExp(meter, given, "g");
    if (!isGlobal(regexp)) throw new TypeError("matchAll must be called with a global RegExp");
    const { pattern, lastIndex } = regexp;
    const { lastMatch } = meter;
    const matches = yield* allMatches(meter, pattern, text, Math.max(0, toInteger(meter, lastIndex)));
    const results = matches.map((match) => matchArray(meter, pattern, text, match));
    // JavaScript finds each match only when it is asked for, which shows in `RegExp.$1`.
    meter.lastMatch = lastMatch;
    let index = 0;
    return new Cursor({
      next(): IteratorResult<unknown> {
        const match = matches[index];
        if (!match) return { value: undefined, done: true };
        (meter.execution.active ?? meter).lastMatch = { text, spans: match.spans };
        return { value: results[index++], done: false };
      },
    });
  }),
  search: resumable(function* (meter, text, [given]) {
    const match = yield* search(meter, toRegExp(meter, given).pattern, text, 0);
    return match ? startOf(match) : -1;
  }),
};
