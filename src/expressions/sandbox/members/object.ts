// The sandbox's `Object` and `Array` globals, and the methods that every value has.

import { defineAccessor } from "../accessors.js";
import { BYTES } from "../budgets.js";
import { apply, assertFunction } from "../calls.js";
import { joinItems, toKey, toText } from "../convert.js";
import { collect, isGenerator } from "../generators.js";
import { itemsOf, iterate, toArray } from "../iterate.js";
import type { Meter } from "../meter.js";
import { same } from "../operators.js";
import { PRICES } from "../prices.js";
import { entriesOf, fieldsOf, keysOf, set, takesFields } from "../properties.js";
import {
  Callable,
  describe,
  isObject,
  own,
  ownOrInherited,
  PendingCall,
  type Resumption,
} from "../values.js";
import { entry } from "./collections.js";
import { formatDate, formatNumber } from "./locale.js";
import { methods, resumable, revise, type Static, statics } from "./table.js";

function present(value: unknown): object {
  if (value === undefined || value === null)
    throw new TypeError("Cannot convert undefined or null to object");
  return Object(value);
}

const hasOwn = (meter: Meter, value: unknown, key: unknown): boolean =>
  Object.hasOwn(present(value), toKey(meter, key));

const isPresent = (value: unknown): value is unknown => value !== undefined && value !== null;

function* localized(meter: Meter, value: unknown, args: unknown[], depth = 0): Resumption<string> {
  if (typeof value === "number" || typeof value === "bigint") return formatNumber(meter, value, args);
  if (value instanceof Date) return formatDate(meter, value, "toLocaleString", args);
  const method = depth > 0 && isObject(value) && ownOrInherited(value, "toLocaleString");
  if (method) return toText(meter, yield* apply(meter, method, args, value));
  if (!Array.isArray(value)) return toText(meter, value ?? "");
  meter.checkDepth(depth);
  meter.reserveItems(value.length);
  const texts: string[] = [];
  for (const item of [...value]) texts.push(yield* localized(meter, item, args, depth + 1));
  return joinItems(meter, texts, ",");
}

/** What every value has. */
export const COMMON_MEMBERS = revise(
  methods(isPresent, {
    toString: (meter: Meter, value: unknown) => toText(meter, value),
    hasOwnProperty: (meter: Meter, value: unknown, [key]: unknown[]) => hasOwn(meter, value, key),
  }),
  methods(isPresent, {
    valueOf: (_meter: Meter, value: unknown) => value,
    toLocaleString: resumable(localized),
    propertyIsEnumerable: (meter: Meter, value: unknown, [key]: unknown[]) =>
      Object.prototype.propertyIsEnumerable.call(value, toKey(meter, key)),
  }),
);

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

const FIRST_STATICS = statics({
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
  is: (meter, [a, b]) =>
    typeof a === "string" || typeof a === "bigint" ? same(meter, a, b) : Object.is(a, b),
  freeze(meter, [value]) {
    if (!isObject(value) || (value instanceof Callable && !takesFields(meter, value))) return value;
    keysOf(meter, value);
    return Object.freeze(value);
  },
  groupBy: (meter, args) => new PendingCall(groupBy(meter, args)),
});

/** `Object(value)`. A program has no wrappers for primitives, so a new object with the same fields stands in. */
const toObject: Static = (meter, [value]) => (isObject(value) ? value : fieldsOf(meter, value));

function defineProperty(meter: Meter, [object, key, descriptor]: unknown[]): unknown {
  if (!takesFields(meter, object)) throw new TypeError(`Cannot define a property on ${describe(object)}`);
  const name = toKey(meter, key);
  const given = new Map(entries(meter, descriptor));
  meter.allocate(BYTES.function + name.length);
  meter.charge(PRICES.classMember);
  const before = Object.getOwnPropertyDescriptor(object, name);
  const flag = (which: "enumerable" | "configurable"): boolean =>
    Boolean(given.get(which) ?? before?.[which]);
  for (const kind of ["get", "set"] as const)
    if (given.get(kind)) defineAccessor(meter, object, name, kind, given.get(kind), flag("enumerable"));
  const data = [...given].filter(([field]) => field === "value" || field === "writable");
  const flags = { enumerable: flag("enumerable"), configurable: flag("configurable") };
  return Object.defineProperty(object, name, { ...Object.fromEntries(data), ...flags });
}

const STATICS = revise(
  FIRST_STATICS,
  statics({
    defineProperty,
    getOwnPropertyNames: (meter, [value]) =>
      keysOf(meter, value) && Object.getOwnPropertyNames(present(value)),
    isFrozen: (meter, [value]) => keysOf(meter, value) && Object.isFrozen(value),
    seal: (meter, [value]) =>
      takesFields(meter, value) && keysOf(meter, value) ? Object.seal(value) : value,
  }),
);

export const OBJECT = new Callable({
  call: (meter, _self, args) => toObject(meter, args),
  construct: toObject,
  isInstance: isObject,
  members: STATICS,
});

/** It cannot be called, so its `typeof` is "object". */
export const FIRST_EDITION_OBJECT = new Callable({ isInstance: isObject, members: STATICS });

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

function* arrayFrom(meter: Meter, [source, callback]: unknown[]): Resumption {
  if (callback !== undefined) assertFunction(callback);
  const items = isGenerator(source) ? yield* collect(meter, source) : itemsOf(meter, source);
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
