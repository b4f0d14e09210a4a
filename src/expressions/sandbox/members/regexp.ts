// The sandbox's `RegExp`. Matching is charged step by step, and gives way as a loop does.
import { type CompiledPattern, compilePattern } from "../../regexp/compile.js";
import { Matcher } from "../../regexp/matcher.js";
import { BYTES } from "../budgets.js";
import { toInteger, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { giveWay } from "../steps.js";
import { Box, type BoxKind, define, Getter, PendingCall, type Resumption, unbox } from "../values.js";
import { Cache } from "./cache.js";
import { boxClass, boxMembers, type Static } from "./table.js";

export interface RegExpState {
  readonly pattern: CompiledPattern;
  lastIndex: unknown;
}

export interface Match {
  /** Where each group starts and ends, or -1. The whole match is the first. */
  readonly spans: readonly number[];
  /** The numbers of the named groups. */
  readonly names: ReadonlyMap<string, number>;
}

export const NO_NAMES: Match["names"] = new Map();

const STEPS_AT_A_TIME = 4096;
const INSTRUCTION_BYTES = 96;
const SET_BYTES = 4096;

const patterns = new Cache<CompiledPattern>(256);
const bytesOf = ({ instructions, sets, source }: CompiledPattern): number =>
  instructions.length * INSTRUCTION_BYTES + sets * SET_BYTES + source.length;
const isWorthKeeping = (pattern: CompiledPattern): boolean => bytesOf(pattern) < 256 * 1024;

/** What it costs to read a pattern. V8 looks up every property, and with `iu` folds the case of every range. */
function readingPrice(source: string, flags: string): number {
  const count = (what: RegExp): number => source.match(what)?.length ?? 0;
  const properties = flags.includes("u") ? count(/\\p/gi) : 0;
  const ranges = flags.includes("u") && flags.includes("i") ? count(/\\[wsd]|[-^.]/gi) : 0;
  return (
    (20 + source.length) * PRICES.patternCharacter +
    properties * PRICES.unicodeProperty +
    ranges * PRICES.foldedRange
  );
}

function patternOf(meter: Meter, source: string, flags: string): CompiledPattern {
  const key = `${flags.length} ${flags}${source}`;
  meter.charge(8 + key.length / 8);
  const isNew = meter.prepare(key, 0);
  if (isNew) meter.charge(readingPrice(source, flags));
  let pattern: CompiledPattern;
  try {
    pattern = patterns.get(key, () => compilePattern(source, flags), isWorthKeeping);
  } catch (error) {
    meter.charge(readingPrice(source, flags) + PRICES.refusedPattern);
    throw error;
  }
  if (!isNew && isWorthKeeping(pattern)) return pattern;
  if (!isNew) meter.charge(readingPrice(source, flags));
  meter.charge(
    pattern.instructions.length * 4 + pattern.sets * PRICES.characterSet * (flags.includes("i") ? 2 : 1),
  );
  meter.allocate(bytesOf(pattern));
  return pattern;
}

export function newRegExp(meter: Meter, source: string, flags: string): Box<RegExpState> {
  meter.allocate(2 * BYTES.header);
  return new Box(KIND, { pattern: patternOf(meter, source, flags), lastIndex: 0 });
}

/** Gives the state of a regular expression, also of one that a lambda was given. */
export function asRegExp(value: unknown): RegExpState | undefined {
  if (!(value instanceof RegExp)) return unbox(KIND, value);
  const { source, flags, lastIndex } = value;
  return {
    pattern: patterns.get(`${flags.length} ${flags}${source}`, () => compilePattern(source, flags)),
    lastIndex,
  };
}

/** Finds the first match from `start` on, or if `isSticky` one that starts just there. */
export function* search(
  meter: Meter,
  pattern: CompiledPattern,
  text: string,
  start: number,
  isSticky = pattern.flags.includes("y"),
): Resumption<Match | undefined> {
  meter.charge(PRICES.search);
  if (start > text.length) return undefined;
  const matcher = new Matcher(pattern, text, start, isSticky);
  for (let charged = 2 ** 16; ; ) {
    if (meter.isDue) yield* giveWay(meter);
    const isMatch = matcher.run(STEPS_AT_A_TIME);
    meter.charge(matcher.steps * PRICES.matchStep);
    matcher.steps = 0;
    if (matcher.bytes > charged) meter.allocate(matcher.bytes - charged);
    charged = Math.max(charged, matcher.bytes);
    if (isMatch === false) return undefined;
    if (!isMatch) continue;
    const spans = matcher.registers.slice(0, 2 * pattern.groups);
    meter.lastMatch = { text, spans };
    return { spans, names: pattern.names };
  }
}

/** Finds the next match, and keeps `lastIndex` as `exec` does. */
export function* execute(meter: Meter, regexp: RegExpState, text: string): Resumption<Match | undefined> {
  const { pattern } = regexp;
  const keepsPlace = pattern.flags.includes("g") || pattern.flags.includes("y");
  meter.touch(text);
  const match = yield* search(
    meter,
    pattern,
    text,
    keepsPlace ? Math.max(0, toInteger(meter, regexp.lastIndex)) : 0,
  );
  if (keepsPlace) regexp.lastIndex = match?.spans[1] ?? 0;
  return match;
}

function eachGroup<T>({ spans }: Match, make: (start: number, end: number) => T): (T | undefined)[] {
  const values: (T | undefined)[] = [];
  for (let index = 0; index < spans.length; index += 2) {
    const start = spans[index] as number;
    values.push(start < 0 ? undefined : make(start, spans[index + 1] as number));
  }
  return values;
}

/** Gives the text of each group. */
export function capturesOf(meter: Meter, text: string, match: Match): (string | undefined)[] {
  meter.allocate(match.spans.length * (BYTES.header / 2));
  meter.charge(4 + match.spans.length);
  return eachGroup(match, (start, end) => text.slice(start, end));
}

/** Gives the values of the named groups by name, if there are any. */
export function byName(meter: Meter, { names }: Match, values: unknown[]): object | undefined {
  if (names.size === 0) return undefined;
  meter.allocate(BYTES.header + names.size * BYTES.property);
  meter.charge(names.size * PRICES.key);
  const groups = Object.create(null);
  for (const [name, number] of names) define(groups, name, values[number]);
  return groups;
}

/** Gives a match as `exec` does. */
export function matchArray(
  meter: Meter,
  { flags }: CompiledPattern,
  text: string,
  match: Match | undefined,
): unknown[] | null {
  if (!match) return null;
  meter.allocate(2 * BYTES.header);
  meter.charge(4 * PRICES.newProperty);
  const captures = capturesOf(meter, text, match);
  const result = Object.assign(captures, {
    index: match.spans[0],
    input: text,
    groups: byName(meter, match, captures),
  });
  if (!flags.includes("d")) return result;
  meter.allocate(match.spans.length * BYTES.header);
  const indices = eachGroup(match, (start, end) => [start, end]);
  return Object.assign(result, {
    indices: Object.assign(indices, { groups: byName(meter, match, indices) }),
  });
}

function* exec(meter: Meter, regexp: RegExpState, text: string): Resumption {
  return matchArray(meter, regexp.pattern, text, yield* execute(meter, regexp, text));
}

function* test(meter: Meter, regexp: RegExpState, text: string): Resumption {
  return (yield* execute(meter, regexp, text)) !== undefined;
}

const FLAGS = {
  hasIndices: "d",
  global: "g",
  ignoreCase: "i",
  multiline: "m",
  dotAll: "s",
  unicode: "u",
  sticky: "y",
};

const KIND: BoxKind<RegExpState> = {
  name: "RegExp",
  members: boxMembers(
    () => KIND,
    {
      exec: (meter, regexp, [text]) => new PendingCall(exec(meter, regexp, toText(meter, text))),
      test: (meter, regexp, [text]) => new PendingCall(test(meter, regexp, toText(meter, text))),
    },
    {
      source: (_meter, { pattern }) => pattern.source,
      flags: (_meter, { pattern }) => pattern.flags,
      lastIndex: (_meter, { lastIndex }) => lastIndex,
      ...Object.fromEntries(
        Object.entries(FLAGS).map(([name, flag]) => [
          name,
          (_meter: Meter, { pattern }: RegExpState) => pattern.flags.includes(flag),
        ]),
      ),
    },
  ),
  text: (meter, { pattern }) => meter.text(`/${pattern.source}/${pattern.flags}`),
  data: () => ({}),
  assign(_meter, regexp, name, value) {
    if (name === "lastIndex") regexp.lastIndex = value;
    return name === "lastIndex";
  },
  clone: (_meter, { pattern }) => new Box(KIND, { pattern, lastIndex: 0 }),
  native: ({ pattern }) => new RegExp(pattern.source, pattern.flags),
};

const construct: Static = (meter, [source = "", flags]) => {
  const given = asRegExp(source)?.pattern;
  return newRegExp(
    meter,
    given?.source ?? toText(meter, source),
    flags === undefined ? (given?.flags ?? "") : toText(meter, flags),
  );
};

/** A group of the branch's latest match, or "" if there is no such one. */
function lastGroup(number: number): Getter {
  return new Getter((meter) => {
    const { text = "", spans = [] } = meter.lastMatch ?? {};
    meter.allocate(BYTES.header);
    return text.slice(spans[2 * number] ?? 0, spans[2 * number + 1] ?? 0);
  });
}

export const REGEXP = boxClass(KIND, construct, {
  members: new Map(
    ["lastMatch", "$1", "$2", "$3", "$4", "$5", "$6", "$7", "$8", "$9"].map((name, number) => [
      name,
      lastGroup(number),
    ]),
  ),
  call: (meter, _self, args) =>
    unbox(KIND, args[0]) && args[1] === undefined ? args[0] : construct(meter, args),
  isInstance: (value) => value instanceof RegExp || unbox(KIND, value) !== undefined,
});
