// The sandbox's metered array methods.
import { joinItems, toInteger, toText } from "../convert.js";
import { pairs } from "../iterate.js";
import type { Meter } from "../meter.js";
import { same } from "../operators.js";
import { PRICES } from "../prices.js";
import { Cursor, type Native } from "../values.js";
import { ARRAY_CALLBACKS, flatten } from "./array-callbacks.js";
import { each, forward, methods } from "./table.js";

/** Shifting items along is one `memmove`, far cheaper for each item than an operation. */
const MOVES_PER_OPERATION = 128;

const MAX_SMALL_LENGTH = 16_384;

function chargeMoves(meter: Meter, { length }: unknown[]): void {
  meter.spend(length / MOVES_PER_OPERATION);
  if (length > MAX_SMALL_LENGTH) meter.charge(length * PRICES.largeMove);
}

/** A position counted from the end if negative, and kept within the array. */
function position(meter: Meter, value: unknown, length: number): number {
  const index = toInteger(meter, value);
  return index < 0 ? Math.max(0, length + index) : Math.min(index, length);
}

function range(meter: Meter, { length }: unknown[], start: unknown, end: unknown): [number, number] {
  return [position(meter, start, length), end === undefined ? length : position(meter, end, length)];
}

function search(meter: Meter, items: unknown[], wanted: unknown, from: number, direction: 1 | -1): number {
  for (let index = from; index >= 0 && index < items.length; index += direction) {
    if (meter.isFirstEdition) meter.spend(1);
    else meter.charge(PRICES.item);
    if (same(meter, items[index], wanted) && index in items) return index;
  }
  return -1;
}

function copyOf(meter: Meter, items: unknown[]): unknown[] {
  meter.reserveItems(items.length);
  return [...items];
}

const splice: Native<unknown[]> = (meter, items, args) => {
  const start = position(meter, args[0], items.length);
  const count = args.length === 1 ? items.length : toInteger(meter, args[1]);
  const added = args.slice(2);
  meter.reserveItems(added.length, items);
  chargeMoves(meter, items);
  const removed = items.splice(start, count, ...added);
  meter.reserveItems(removed.length);
  return removed;
};

export const ARRAY_MEMBERS = methods((value): value is unknown[] => Array.isArray(value), {
  ...ARRAY_CALLBACKS,
  ...each("at pop", (name) => forward(Array.prototype, name, "number")),
  push(meter, items, added) {
    meter.reserveItems(added.length, items);
    for (const item of added) items.push(item);
    return items.length;
  },
  shift(meter, items) {
    chargeMoves(meter, items);
    return items.shift();
  },
  unshift(meter, items, added) {
    splice(meter, items, [0, 0, ...added]);
    return items.length;
  },
  splice,
  toSpliced(meter, items, args) {
    const result = copyOf(meter, items);
    splice(meter, result, args);
    return result;
  },
  slice(meter, items, [start, end]) {
    const [from, to] = range(meter, items, start, end);
    meter.reserveItems(Math.max(0, to - from));
    return items.slice(from, to);
  },
  concat(meter, items, others) {
    meter.reserveItems(
      others.reduce<number>((sum, other) => sum + (Array.isArray(other) ? other.length : 1), items.length),
    );
    return items.concat(...others);
  },
  fill(meter, items, [value, start, end]) {
    meter.spend(items.length / 4);
    return items.fill(value, ...range(meter, items, start, end));
  },
  reverse(meter, items) {
    meter.spend(items.length / 4);
    return items.reverse();
  },
  toReversed: (meter, items) => copyOf(meter, items).reverse(),
  with(meter, items, [index, value]) {
    meter.reserveItems(items.length);
    return items.with(toInteger(meter, index), value);
  },
  flat(meter, items, [depth]) {
    meter.reserveItems(0);
    return flatten(meter, [], items, depth === undefined ? 1 : toInteger(meter, depth));
  },
  join: (meter, items, [separator]) =>
    joinItems(meter, items, separator === undefined ? "," : toText(meter, separator)),
  indexOf: (meter, items, [wanted, from]) =>
    search(meter, items, wanted, position(meter, from, items.length), 1),
  lastIndexOf(meter, items, args) {
    const from = args.length > 1 ? toInteger(meter, args[1]) : -1;
    return search(
      meter,
      items,
      args[0],
      from < 0 ? items.length + from : Math.min(from, items.length - 1),
      -1,
    );
  },
  includes(meter, items, [wanted, from]) {
    const start = position(meter, from, items.length);
    if (wanted !== undefined && !Number.isNaN(wanted)) return search(meter, items, wanted, start, 1) >= 0;
    meter.spend(items.length);
    return items.includes(wanted, start);
  },
  keys: (_meter, items) => new Cursor(items.keys()),
  values: (_meter, items) => new Cursor(items.values()),
  entries: (meter, items) => pairs(meter, items.entries()),
});
