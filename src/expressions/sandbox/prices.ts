// What things cost, in operations. An operation stands for at most about 40 ns of processor time, so that a budget of
// them bounds a time. `npm run bench -- prices` measures each price. A released edition's prices never change.
import type { Edition } from "./edition.js";

/** What the compiler adds up for a loop's or a function's body. */
export interface Weights {
  /** How many of the units below make an operation. */
  readonly perOperation: number;
  /** On top of the one unit that each node costs: reading a member, calling, and so on. */
  readonly member: number;
  readonly call: number;
  readonly method: number;
  readonly property: number;
  readonly store: number;
  readonly pattern: number;
  readonly declaration: number;
  readonly iteration: number;
  /** Entering a function that may wait, for which a generator must be made and run. */
  readonly resumable: number;
}

export const WEIGHTS: Record<Edition, Weights> = {
  1: {
    perOperation: 1,
    member: 2,
    call: 2,
    method: 0,
    property: 0,
    store: 4,
    pattern: 2,
    declaration: 4,
    iteration: 0,
    resumable: 10,
  },
  2: {
    perOperation: 16,
    member: 10,
    call: 16,
    method: 6,
    property: 12,
    store: 36,
    pattern: 8,
    declaration: 4,
    iteration: 8,
    resumable: 16,
  },
};

/** What the second edition charges at run time, beside what the built-ins spend in proportion to their data. */
export const PRICES = {
  allocation: 0.5,
  callback: 0.5,
  conversion: 1,
  /** Concatenating. It includes what V8 does when the result is first used as a key. */
  join: 4,
  /** Writing a number that is not among the small integers that V8 keeps as text, or reading one. */
  numberText: 12,
  /** Finding a key that was computed, which V8 must first look up among its strings. */
  computedKey: 1,
  builtInMember: 1.5,
  newProperty: 5,
  key: 2,
  /** On top, for each key of an object that V8 keeps as a hash table. */
  keyOfLargeObject: 20,
  /** On top, for a look-up in a map or a set that outgrows the processor's caches. */
  largeTable: 16,
  /** Moving an item of an array too large for V8 to trim in place. */
  largeMove: 3 / 32,
  /** V8 gives each generator function a prototype of its own. */
  closure: 100,
  /** For each call that an error leaves. */
  unwinding: 150,
  iterator: 2,
  item: 0.5,
  /** Stepping over what was deleted from a map or a set. */
  deletedEntry: 3 / 64,
  deletedKey: 1 / 4,
  dateText: 50,
  catch: 150,
  /** An error that V8 makes, with its stack. */
  nativeError: 200,
  /** Running a generator up to its next `yield`. */
  resume: 24,
  instance: 24,
  classMember: 80,
  privateName: 3,
  matchStep: 0.75,
  search: 32,
  patternCharacter: 25,
  characterSet: 1500,
  unicodeProperty: 20_000,
  /** A pattern may be found too large only once most of it is written out. */
  refusedPattern: 60_000,
  foldedRange: 5000,
  /** Making a bigint; on top for each word of 64 bits, and for each pair of words that is multiplied or written out. */
  bigint: 4,
  bigintWord: 1 / 4,
  bigintProduct: 1 / 8,
  bigintDigits: 1 / 4,
  url: 40,
  bytes: 30,
  hash: 150,
  formatter: 10_000,
  format: 50,
  /** A date in a calendar that may be worked out from the positions of the sun and the moon. */
  calendar: 5000,
} as const;

const BUILT_INS: [operations: number, names: string][] = [
  [2, "get set has add delete slice substring substr trim trimStart trimEnd startsWith endsWith at pop"],
  [4, "concat fill reverse with flat join split padStart padEnd repeat keys values entries next clear"],
  [4, "map filter flatMap forEach some every find findIndex findLast findLastIndex reduce reduceRight"],
  [8, "splice toSpliced unshift from assign freeze fromEntries groupBy parseInt parseFloat"],
  [16, "sort toSorted replace replaceAll normalize UTC parse stringify"],
  [12, "encodeURIComponent decodeURIComponent encodeURI decodeURI escape unescape"],
  [30, "toFixed toPrecision toExponential toISOString toJSON toUTCString btoa atob structuredClone"],
];

/** A date's getters and setters. */
const DATE_PART = 6;

const BY_NAME = new Map(
  BUILT_INS.flatMap(([operations, names]) => names.split(" ").map((name) => [name, operations] as const)),
);

/** What a call of the built-in of this name costs, however little it is given. */
export function priceOf(name: string): number {
  return BY_NAME.get(name) ?? (/^[gs]et[A-Z]/.test(name) ? DATE_PART : 1);
}
