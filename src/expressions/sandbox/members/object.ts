// The sandbox's `Object` and `Array` globals, and the methods that every value has.
import { BYTES } from "../budgets.js";
import { apply, assertFunction } from "../calls.js";
import { toInteger, toKey, toText } from "../convert.js";
import { isIterable, iterate, toArray } from "../iterate.js";
import type { Meter } from "../meter.js";
import { same } from "../operators.js";
import { entriesOf, keysOf, set } from "../properties.js";
import { Callable, isObject, own, PendingCall, type Resumption } from "../values.js";
import { entry } from "./collections.js";
import { methods, statics } from "./table.js";

function present(value: unknown): object {
  if (value === undefined || value === null)
    throw new TypeError("Cannot convert undefined or null to object");
  return Object(value);
}

const hasOwn = (meter: Meter, value: unknown, key: unknown): boolean =>
  Object.hasOwn(present(value), toKey(meter, key));

/** What every value has. */
export const COMMON_MEMBERS = methods((value): value is unknown => value !== undefined && value !== null, {
  toString: (meter: Meter, value: unknown) => toText(meter, value),
  hasOwnProperty: (meter: Meter, value: unknown, [key]: unknown[]) => hasOwn(meter, value, key),
});

function entries(meter: Meter, value: unknown): [string, unknown][] {
  present(value);
  return entriesOf(meter, value);
}

function* groupBy(meter: Meter, [source, callback]: unknown[]): Resumption {
  assertFunction(callback);
  const groups = {};
  for (const [index, item] of toArray(meter, source).entries()) {
    const key = toKey(meter, yield* apply(meter, callback, [item, index]));
    const group = own(groups, key);
    meter.allocate(BYTES.item);
    if (Array.isArray(group)) group.push(item);
    else set(meter, groups, key, [item]);
  }
  return groups;
}

export const OBJECT = new Callable({
  isInstance: isObject,
  members: statics({
    keys: (meter, [value]) => present(value) && keysOf(meter, value),
    values: (meter, [value]) => entries(meter, value).map(([, field]) => field),
    entries(meter, [value]) {
      const all = entries(meter, value);
      meter.allocate(all.length * (BYTES.header + 2 * BYTES.item));
      return all;
    },
    fromEntries(meter, [source]) {
      const result = {};
      meter.allocate(BYTES.header);
      for (const item of iterate(meter, source)) {
        meter.spend(8);
        set(meter, result, ...entry(item));
      }
      return result;
    },
    assign(meter, [target, ...sources]) {
      present(target);
      for (const source of sources)
        for (const [key, field] of entriesOf(meter, source)) set(meter, target, key, field);
      return target;
    },
    create(meter, [prototype, properties]) {
      if (prototype !== null || properties !== undefined)
        throw new TypeError("Object.create takes only null. To copy an object, write { ...object }");
      meter.allocate(BYTES.header);
      return {};
    },
    hasOwn: (meter, [value, key]) => hasOwn(meter, value, key),
    is: (meter, [a, b]) => (typeof a === "string" ? same(meter, a, b) : Object.is(a, b)),
    freeze(meter, [value]) {
      if (value instanceof Callable || !isObject(value)) return value;
      keysOf(meter, value);
      return Object.freeze(value);
    },
    groupBy: (meter, args) => new PendingCall(groupBy(meter, args)),
  }),
});

function listOf(meter: Meter, items: unknown[]): unknown[] {
  meter.reserveItems(items.length);
  return [...items];
}

function newArray(meter: Meter, args: unknown[]): unknown[] {
  const [length] = args;
  if (args.length !== 1 || typeof length !== "number") return listOf(meter, args);
  if (length === length >>> 0) meter.reserveItems(length);
  return new Array(length);
}

function arrayLike(meter: Meter, source: object): unknown[] {
  const length = Math.max(0, toInteger(meter, own(source, "length")));
  meter.reserveItems(length);
  meter.spend(length * 2);
  return Array.from({ length }, (_, index) => own(source, String(index)));
}

function* arrayFrom(meter: Meter, [source, callback]: unknown[]): Resumption {
  if (callback !== undefined) assertFunction(callback);
  const items = isIterable(source) ? toArray(meter, source) : arrayLike(meter, present(source));
  if (callback === undefined) return items;
  // A new array, so that V8 can keep numbers in it unboxed.
  const results: unknown[] = [];
  for (const item of items) results.push(yield* apply(meter, callback, [item, results.length]));
  return results;
}

export const ARRAY = new Callable({
  call: (meter, _self, args) => newArray(meter, args),
  construct: newArray,
  isInstance: Array.isArray,
  members: statics({
    isArray: (_meter, [value]) => Array.isArray(value),
    of: listOf,
    from: (meter, args) => new PendingCall(arrayFrom(meter, args)),
  }),
});
