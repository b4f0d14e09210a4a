// Copies values across the sandbox's boundary, and makes the errors that a program may hold.

import { dataOf } from "./accessors.js";
import { chargeDigits } from "./bigints.js";
import { BUDGETS, BYTES } from "./budgets.js";
import { callNow } from "./calls.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import {
  Box,
  Callable,
  Cursor,
  define,
  describe,
  holderOf,
  isObject,
  isRecord,
  own,
  Rejection,
  typeOf,
} from "./values.js";

const ERROR_KINDS = { Error, TypeError, RangeError, SyntaxError, ReferenceError, URIError };
export const ERROR_CLASSES: ReadonlyMap<string, ErrorConstructor> = new Map(Object.entries(ERROR_KINDS));

/** An error with no stack: a real one would be slow to make, and would show the service's files. */
export function makeError(meter: Meter, name: string, message: string): Error {
  const kind = ERROR_CLASSES.get(name) ?? Error;
  const error: Error = meter.sandboxed ? Object.create(kind.prototype) : new kind();
  meter.allocate(BYTES.header + 2 * BYTES.property);
  meter.charge(2 * PRICES.newProperty);
  define(error, "message", message, false);
  if (error.name !== name) define(error, "name", name, false);
  return error;
}

/**
 * Deep-copies a value that enters or leaves a program, so that the two sides share nothing and the program gets only
 * data: an instance becomes its own data fields, bytes an array, a bigint its digits.
 */
export function copy(meter: Meter, value: unknown, depth = 0): unknown {
  meter.spend(1);
  if (typeof value === "string") return meter.text(value);
  if (typeof value === "bigint") {
    chargeDigits(meter, value);
    return String(value);
  }
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (!isObject(value)) return value;
  if (value instanceof Callable || value instanceof Cursor) {
    const what = value instanceof Cursor ? "an iterator. Spread it into an array" : "a function";
    throw new TypeError(`Only data can be stored or sent, and this holds ${what}`);
  }
  if (depth > BUDGETS.callDepth) throw new TypeError("This value is circular, or nested too deeply to copy");
  const inner = (part: unknown): unknown => copy(meter, part, depth + 1);
  if (value instanceof Rejection) value.raise(meter);
  if (value instanceof Box) return inner(dataIn(meter, value));
  if (Array.isArray(value) || value instanceof Uint8Array) {
    meter.reserveItems(value.length);
    // Several times faster than `Array.from`, and nothing else can run on the thread during a copy.
    const items = new Array<unknown>(value.length);
    for (let index = 0; index < items.length; index++) items[index] = inner(value[index]);
    return items;
  }
  meter.allocate(BYTES.header);
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof Map || value instanceof Set) {
    meter.allocate(value.size * BYTES.property);
    if (value instanceof Set) return new Set(Array.from(value, inner));
    return new Map(Array.from(value, ([key, item]) => [inner(key), inner(item)]));
  }
  const toJson = meter.isFirstEdition || value instanceof Error ? undefined : ownToJson(value);
  if (toJson) return inner(callNow(meter, toJson, value, [""]));
  const result = value instanceof Error ? copyError(meter, value, inner) : {};
  for (const key of Object.keys(value)) {
    if (key === "stack" && value instanceof Error) continue;
    meter.allocate(BYTES.property + key.length);
    meter.charge(PRICES.key);
    define(result, key, inner(dataOf(value, key)));
  }
  return result;
}

/** Gives the `toJSON` that the program has given an object or its class. */
function ownToJson(value: object): unknown {
  const holder = holderOf(value, "toJSON");
  const method = holder && dataOf(holder, "toJSON");
  return method instanceof Callable ? method : undefined;
}

function dataIn(meter: Meter, box: Box): unknown {
  const convert = box.kind.data ?? box.kind.json;
  if (convert) return convert(meter, box.state);
  throw new TypeError(`Only data can be stored or sent, and this holds ${describe(box)}`);
}

/** `structuredClone`. Unlike `copy`, it keeps shared references shared, and circular ones circular. */
export function clone(meter: Meter, value: unknown, clones = new Map<object, unknown>(), depth = 0): unknown {
  meter.spend(1);
  if (!isObject(value)) return value;
  if (clones.has(value)) return clones.get(value);
  meter.checkDepth(depth);
  meter.spend(8);
  meter.allocate(BYTES.header);
  const inner = (part: unknown): unknown => clone(meter, part, clones, depth + 1);
  const result = emptyClone(meter, value, inner);
  clones.set(value, result);
  if (value instanceof Map || value instanceof Set) {
    meter.allocate(value.size * BYTES.property);
    meter.spend(value.size * 4);
    for (const [key, item] of [...value.entries()]) {
      meter.hash(key);
      if (result instanceof Map) result.set(inner(key), inner(item));
      else if (result instanceof Set) result.add(inner(key));
    }
  } else if (Array.isArray(value) && Array.isArray(result)) {
    meter.reserveItems(value.length);
    value.forEach((item, index) => {
      result[index] = inner(item);
    });
  } else if (isRecord(result)) {
    for (const key of Object.keys(value)) {
      meter.allocate(BYTES.property + key.length);
      meter.charge(PRICES.newProperty);
      define(result, key, inner(own(value, key)));
    }
  }
  return result;
}

function emptyClone(meter: Meter, value: object, inner: (part: unknown) => unknown): unknown {
  if (Array.isArray(value)) return new Array(value.length);
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
  if (value instanceof Error) return copyError(meter, value, inner);
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (value instanceof Box && value.kind.clone) return value.kind.clone(meter, value.state);
  if (typeOf(value) !== "function" && !(value instanceof Box || value instanceof Cursor)) return {};
  throw Object.assign(new Error(`Cannot clone ${describe(value)}`), { name: "DataCloneError" });
}

function copyError(meter: Meter, error: Error, inner: (part: unknown) => unknown): Error {
  const [name, message] = [error.name, error.message].map((part: unknown) => {
    if (typeof part === "bigint") chargeDigits(meter, part);
    return isObject(part) ? "" : String(part);
  });
  const result = makeError(meter, name || "Error", meter.text(message ?? ""));
  if (Object.hasOwn(error, "cause")) define(result, "cause", inner(own(error, "cause")), false);
  return result;
}
