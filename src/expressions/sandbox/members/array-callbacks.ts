// The array methods that take a callback. They are generators because any callback may run a step.

import { assertFunction, callBack } from "../calls.js";
import { toNumber, toText } from "../convert.js";
import type { Meter } from "../meter.js";
import { PRICES } from "../prices.js";
import { type Native, PendingCall, type Resumption } from "../values.js";
import { plain, resumable } from "./table.js";

/** Charges for looking at an item. The second edition has that in the price of the callback, which a hole skips. */
function isHole(meter: Meter, items: unknown[], index: number): boolean {
  const isMissing = items[index] === undefined && !(index in items);
  if (isMissing || meter.isFirstEdition) meter.spend(1);
  return isMissing;
}

/** Calls `callback` for each item that is not a hole, until `onResult` returns true. Says whether it did. */
function* visit(
  meter: Meter,
  items: unknown[],
  [callback, self]: unknown[],
  onResult: (result: unknown, item: unknown, index: number) => boolean,
): Resumption<boolean> {
  assertFunction(callback);
  const { length } = items;
  for (let index = 0; index < length; index++) {
    const item = items[index];
    if (isHole(meter, items, index)) continue;
    const result = callBack(meter, callback, [item, index, items], self);
    if (onResult(result instanceof PendingCall ? yield* result.steps : result, item, index)) return true;
  }
  return false;
}

/** A method that builds a new array from the callback's results. */
function collecting(
  keep: (meter: Meter, into: unknown[], result: unknown, item: unknown) => void,
): Native<unknown[]> {
  return resumable(function* (meter, items, args) {
    const into: unknown[] = [];
    meter.reserveItems(0);
    yield* visit(meter, items, args, (result, item) => {
      keep(meter, into, result, item);
      return false;
    });
    return into;
  });
}

function finding(direction: 1 | -1, give: "item" | "index"): Native<unknown[]> {
  return resumable(function* (meter, items, [callback, self]) {
    assertFunction(callback);
    const { length } = items;
    for (let index = direction > 0 ? 0 : length - 1; index >= 0 && index < length; index += direction) {
      const item = items[index];
      const result = callBack(meter, callback, [item, index, items], self);
      if (result instanceof PendingCall ? yield* result.steps : result) return give === "item" ? item : index;
    }
    return give === "item" ? undefined : -1;
  });
}

function reducing(direction: 1 | -1): Native<unknown[]> {
  return resumable(function* (meter, items, args) {
    let [callback, total] = args;
    let started = args.length > 1;
    assertFunction(callback);
    const { length } = items;
    for (let index = direction > 0 ? 0 : length - 1; index >= 0 && index < length; index += direction) {
      if (isHole(meter, items, index)) continue;
      total = started ? callBack(meter, callback, [total, items[index], index, items]) : items[index];
      if (total instanceof PendingCall) total = yield* total.steps;
      started = true;
    }
    if (!started) throw new TypeError("Reduce of empty array with no initial value");
    return total;
  });
}

export function flatten(
  meter: Meter,
  into: unknown[],
  items: unknown[],
  depth: number,
  level = 0,
): unknown[] {
  meter.checkDepth(level);
  meter.spend(items.length);
  items.forEach((item) => {
    if (level < depth && Array.isArray(item)) flatten(meter, into, item, depth, level + 1);
    else append(meter, into, item);
  });
  return into;
}

function append(meter: Meter, into: unknown[], item: unknown): void {
  meter.reserveItems(1, into);
  into.push(item);
}

/** A stable merge sort. The native one cannot wait for a comparator such as `() => Math.random() - 0.5`. */
function* mergeSort(meter: Meter, items: unknown[], comparator: unknown): Resumption<unknown[]> {
  let from = items;
  for (let width = 1; width < items.length; width *= 2) {
    const to: unknown[] = [];
    for (let start = 0; start < items.length; start += 2 * width) {
      const middle = Math.min(start + width, items.length);
      const end = Math.min(middle + width, items.length);
      for (let left = start, right = middle; to.length < end; ) {
        const both = left < middle && right < end;
        let order = both ? callBack(meter, comparator, [from[right], from[left]]) : 0;
        if (order instanceof PendingCall) order = yield* order.steps;
        meter.charge(4 * PRICES.item);
        const before = toNumber(meter, order) < 0;
        to.push(from[before || left === middle ? right++ : left++]);
      }
    }
    from = to;
  }
  return from;
}

type Keyed = { item: unknown; text: string };

function compareTexts(meter: Meter, a: Keyed, b: Keyed): number {
  meter.scan(a.text);
  meter.scan(b.text);
  return a.text < b.text ? -1 : Number(a.text > b.text);
}

const COMPARE_TEXTS = plain((meter, [a, b]) => compareTexts(meter, a as Keyed, b as Keyed), 3);

function* sortAsText(meter: Meter, items: unknown[]): Resumption<unknown[]> {
  const keyed = items.map((item) => ({ item, text: toText(meter, item) }));
  // The native sort cannot give way, and how often it compares is up to V8.
  const sorted = meter.isFirstEdition
    ? keyed.sort((a, b) => {
        meter.spend(2);
        return compareTexts(meter, a, b);
      })
    : ((yield* mergeSort(meter, keyed, COMPARE_TEXTS)) as Keyed[]);
  return sorted.map(({ item }) => item);
}

/** Sorts in place: the values, then each `undefined`, then the holes. */
function* sort(meter: Meter, items: unknown[], [comparator]: unknown[]): Resumption {
  if (comparator !== undefined) assertFunction(comparator);
  const { length } = items;
  meter.spend(length);
  const present = items.filter(() => true);
  const values = present.filter((item) => item !== undefined);
  const sorted = yield* comparator === undefined
    ? sortAsText(meter, values)
    : mergeSort(meter, values, comparator);
  for (let index = 0; index < length; index++) {
    if (index < present.length) items[index] = sorted[index];
    else delete items[index];
  }
  return items;
}

export const ARRAY_CALLBACKS: Record<string, Native<unknown[]>> = {
  forEach: resumable(function* (meter, items, args) {
    yield* visit(meter, items, args, () => false);
  }),
  map: resumable(function* (meter, items, args) {
    meter.reserveItems(items.length);
    const results = new Array<unknown>(items.length);
    yield* visit(meter, items, args, (result, _item, index) => {
      results[index] = result;
      return false;
    });
    return results;
  }),
  filter: collecting((meter, into, result, item) => result && append(meter, into, item)),
  flatMap: collecting((meter, into, result) => flatten(meter, into, [result], 1)),
  some: resumable((meter, items, args) => visit(meter, items, args, Boolean)),
  every: resumable(function* (meter, items, args) {
    return !(yield* visit(meter, items, args, (result) => !result));
  }),
  find: finding(1, "item"),
  findIndex: finding(1, "index"),
  findLast: finding(-1, "item"),
  findLastIndex: finding(-1, "index"),
  reduce: reducing(1),
  reduceRight: reducing(-1),
  sort: resumable(sort),
  toSorted: resumable((meter, items, args) => {
    meter.reserveItems(items.length);
    return sort(meter, [...items], args);
  }),
};
