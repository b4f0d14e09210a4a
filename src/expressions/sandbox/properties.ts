// Writes, deletes and lists properties for generated code.
import { quote } from "../errors.js";
import { wrap } from "../reflection/class-wrapper.js";
import { BYTES } from "./budgets.js";
import { toKey, toNumber } from "./convert.js";
import { toArray } from "./iterate.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import {
  Box,
  Callable,
  CLASS,
  Cursor,
  define,
  describe,
  isObject,
  isRecord,
  own,
  traitsOf,
} from "./values.js";

/** An object with more keys is a hash table to V8. */
export const MAX_FAST_KEYS = 128;

/** Whether a value is a class instance from the code around a lambda. Programs never hold one. */
export function isHostObject(meter: Meter, value: unknown): value is object {
  if (meter.sandboxed || !isObject(value) || isRecord(value)) return false;
  return !(
    value instanceof Callable ||
    value instanceof Cursor ||
    value instanceof Box ||
    CLASS in value ||
    BUILT_IN.has(Object.getPrototypeOf(value))
  );
}

const BUILT_IN = new Set<unknown>([
  Array.prototype,
  Map.prototype,
  Set.prototype,
  Date.prototype,
  Error.prototype,
]);

export function set(meter: Meter, object: unknown, key: unknown, value: unknown): unknown {
  if (Array.isArray(object) && typeof key === "number" && object[key] !== undefined) {
    object[key] = value;
    return value;
  }
  const name = toKey(meter, key);
  if (Array.isArray(object)) setInArray(meter, object, name, value);
  else if (takesFields(meter, object)) setField(meter, object, name, value);
  else if (isHostObject(meter, object)) wrap(object).set(name, value);
  else if (!(object instanceof Box && object.kind.assign?.(meter, object.state, name, value)))
    throw new TypeError(`Cannot set ${quote(name)} on ${describe(object)}`);
  return value;
}

/** Whether the program may give the value any property. */
export function takesFields(meter: Meter, value: unknown): value is object {
  if (isRecord(value) || value instanceof Error) return true;
  if (value instanceof Callable) return traitsOf(value).isOwn === true && !meter.isFirstEdition;
  return isObject(value) && CLASS in value;
}

function setField(meter: Meter, object: object, name: string, value: unknown): void {
  if (!Object.hasOwn(object, name)) {
    meter.allocate(BYTES.property + name.length);
    meter.charge(PRICES.newProperty);
  }
  define(object, name, value);
}

function setInArray(meter: Meter, array: unknown[], name: string, value: unknown): void {
  meter.charge(3 * PRICES.computedKey);
  if (name === "length") {
    const length = toNumber(meter, value);
    if (length > array.length && length < 2 ** 32)
      meter.reserveItems(Math.ceil(length) - array.length, array);
    array.length = length;
  } else if (/^(0|[1-9]\d{0,9})$/.test(name)) {
    const index = Number(name);
    if (index >= array.length) meter.reserveItems(index + 1 - array.length, array);
    array[index] = value;
  } else if (name in Array.prototype) throw new TypeError(`Cannot set ${quote(name)} on an array`);
  else setField(meter, array, name, value);
}

export function remove(meter: Meter, object: unknown, key: unknown): boolean {
  const name = toKey(meter, key);
  meter.charge(PRICES.newProperty);
  if (
    object === undefined ||
    object === null ||
    (object instanceof Callable && !takesFields(meter, object)) ||
    !Reflect.deleteProperty(Object(object), name)
  ) {
    throw new TypeError(`Cannot delete ${quote(name)} of ${describe(object)}`);
  }
  return true;
}

/** Bytes are listed as an array of their numbers is. */
function listed(meter: Meter, value: unknown): unknown {
  return value instanceof Box && value.kind.element ? toArray(meter, value) : value;
}

/** The own enumerable keys; none for `null` and `undefined`. */
export function keysOf(meter: Meter, given: unknown): string[] {
  const value = listed(meter, given);
  const indexed = typeof value === "string" || Array.isArray(value);
  if (indexed) {
    // Each index becomes a new string.
    meter.reserveItems(value.length);
    meter.allocate(value.length * BYTES.header);
  }
  const keys = Object.keys(value ?? {});
  if (!indexed) meter.reserveItems(keys.length);
  meter.spend(keys.length * 4);
  // V8 sorts the keys of a large object each time.
  if (keys.length > MAX_FAST_KEYS) meter.charge(keys.length * PRICES.keyOfLargeObject);
  return keys;
}

export function entriesOf(meter: Meter, given: unknown): [string, unknown][] {
  const value = listed(meter, given);
  meter.scan(value);
  const source = Object(value);
  return keysOf(meter, value).map((key) => [key, own(source, key)]);
}

/** What `{...value}` copies, and what a pattern's `...rest` gets once `taken` are left out. */
export function fieldsOf(meter: Meter, value: unknown, taken: readonly string[] = []): object {
  const fields = {};
  meter.allocate(BYTES.header);
  const entries = entriesOf(meter, value);
  if (entries.length > MAX_FAST_KEYS) meter.charge(entries.length * PRICES.keyOfLargeObject);
  for (const [key, field] of entries) {
    meter.spend(4 + taken.length / 8);
    if (!taken.includes(key)) setField(meter, fields, key, field);
  }
  return fields;
}

/** The keys for `for…in`, which skips a key that was deleted before the loop reached it. */
export function* liveKeys(meter: Meter, given: unknown): Generator<string> {
  const value = listed(meter, given);
  for (const key of keysOf(meter, value)) if (Object.hasOwn(Object(value), key)) yield key;
}
