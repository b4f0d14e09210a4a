// Iterates over values for loops, spreads and patterns, and charges the meter for it.
import { BYTES } from "./budgets.js";
import { toInteger } from "./convert.js";
import { chargeDeleted } from "./deletions.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import { Box, Cursor, describe, ownOrInherited } from "./values.js";

export function isIterable(value: unknown): value is Iterable<unknown> {
  if (value instanceof Box) return value.kind.items !== undefined;
  return (
    typeof value === "string" || (typeof value === "object" && value !== null && Symbol.iterator in value)
  );
}

export function iterate(meter: Meter, value: unknown): Iterable<unknown> {
  if (!isIterable(value)) throw new TypeError(`${describe(value)} is not iterable`);
  if (typeof value === "string") meter.touch(value);
  meter.charge(PRICES.iterator);
  if (value instanceof Box) return value.kind.items?.(meter, value.state) ?? [];
  if (value instanceof Map || value instanceof Set) chargeDeleted(meter, value);
  return value instanceof Map ? pairs(meter, value) : value;
}

/** An iterator over entries that charges for the `[key, value]` array of each. */
export function pairs(meter: Meter, entries: Iterable<unknown>): Cursor {
  const iterator = entries[Symbol.iterator]();
  return new Cursor({
    next: (): IteratorResult<unknown> => {
      meter.allocate(BYTES.header + 2 * BYTES.item);
      return iterator.next();
    },
  });
}

/** A new array of the first `limit` items of anything iterable. */
export function toArray(meter: Meter, value: unknown, limit = Infinity): unknown[] {
  const items: unknown[] = [];
  const source = iterate(meter, value);
  if (limit === 0) return items;
  for (const item of source) {
    meter.checkLength("arrayLength", items.length + 1);
    if (items.push(item) >= limit) break;
  }
  meter.reserveItems(items.length);
  meter.spend(items.length);
  return items;
}

/** As `Array.from`: a new array of the items of anything iterable, or of an object with a `length`. */
export function itemsOf(meter: Meter, value: unknown): unknown[] {
  if (isIterable(value)) return toArray(meter, value);
  if (value === undefined || value === null)
    throw new TypeError("Cannot convert undefined or null to object");
  const source = Object(value);
  const length = Math.max(0, toInteger(meter, ownOrInherited(source, "length")));
  meter.reserveItems(length);
  meter.spend(length * 2);
  return Array.from({ length }, (_, index) => ownOrInherited(source, String(index)));
}
