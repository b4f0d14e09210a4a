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
    member: 7,
    call: 8,
    method: 6,
    property: 12,
    store: 16,
    pattern: 8,
    declaration: 4,
    iteration: 8,
    resumable: 16,
  },
};

/** What the second edition charges at run time, beside what the built-ins spend in proportion to their data. */
export const PRICES = {
  allocation: 0.5,
  callback: 0.375,
  conversion: 0.5,
  /** Writing a number that is no small integer as text, or reading one. */
  numberText: 5,
  /** Finding a key that was computed, which V8 must first look up among its strings. */
  computedKey: 1,
  builtInMember: 0.5,
  newProperty: 5,
  key: 2,
  iterator: 2,
  item: 0.5,
  /** Stepping over what was deleted from a map or a set. */
  deletedEntry: 1 / 32,
  dateText: 30,
  catch: 150,
  /** An error that V8 makes, with its stack. */
  nativeError: 200,
  instance: 4,
  classMember: 25,
  privateName: 1.5,
  matchStep: 0.375,
  search: 8,
  patternCharacter: 15,
  characterSet: 1500,
  unicodeProperty: 50_000,
  url: 40,
  bytes: 30,
  hash: 150,
  formatter: 10_000,
  format: 50,
} as const;

const BUILT_INS: [operations: number, names: string][] = [
  [2, "get set has add delete slice substring substr trim trimStart trimEnd startsWith endsWith at pop"],
  [4, "concat fill reverse with flat join split padStart padEnd repeat keys values entries next clear"],
  [4, "map filter flatMap forEach some every find findIndex findLast findLastIndex reduce reduceRight"],
  [8, "sort toSorted splice toSpliced unshift from assign freeze fromEntries groupBy parseInt parseFloat"],
  [12, "replace replaceAll toFixed toPrecision toExponential normalize UTC parse stringify"],
  [12, "encodeURIComponent decodeURIComponent encodeURI decodeURI escape unescape"],
  [30, "toISOString toJSON toUTCString btoa atob structuredClone"],
];

const BY_NAME = new Map(
  BUILT_INS.flatMap(([operations, names]) => names.split(" ").map((name) => [name, operations] as const)),
);

/** What a call of the built-in of this name costs, however little it is given. */
export function priceOf(name: string): number {
  return BY_NAME.get(name) ?? 1;
}
