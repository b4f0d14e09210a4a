// Copies values across the sandbox's boundary, and makes the errors that a program may hold.
import { BUDGETS, BYTES } from "./budgets.js";
import type { Meter } from "./meter.js";
import { Callable, Cursor, define, isObject, own } from "./values.js";

const ERROR_KINDS = { Error, TypeError, RangeError, SyntaxError, ReferenceError, URIError };
export const ERROR_CLASSES: ReadonlyMap<string, ErrorConstructor> = new Map(Object.entries(ERROR_KINDS));

/** An error with no stack: a real one would be slow to make, and would show the service's files. */
export function makeError(meter: Meter, name: string, message: string): Error {
  const kind = ERROR_CLASSES.get(name) ?? Error;
  const error: Error = meter.sandboxed ? Object.create(kind.prototype) : new kind();
  meter.allocate(BYTES.header + 2 * BYTES.property);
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
  if (typeof value === "bigint") return String(value);
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (!isObject(value)) return value;
  if (value instanceof Callable || value instanceof Cursor) {
    const what = value instanceof Cursor ? "an iterator. Spread it into an array" : "a function";
    throw new TypeError(`Only data can be stored or sent, and this holds ${what}`);
  }
  if (depth > BUDGETS.callDepth) throw new TypeError("This value is circular, or nested too deeply to copy");
  const inner = (part: unknown): unknown => copy(meter, part, depth + 1);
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
  const result = value instanceof Error ? copyError(meter, value, inner) : {};
  for (const key of Object.keys(value)) {
    if (key === "stack" && value instanceof Error) continue;
    meter.allocate(BYTES.property + key.length);
    define(result, key, inner(Object.getOwnPropertyDescriptor(value, key)?.value));
  }
  return result;
}

function copyError(meter: Meter, error: Error, inner: (part: unknown) => unknown): Error {
  const [name, message] = [error.name, error.message].map((part) => (isObject(part) ? "" : String(part)));
  const result = makeError(meter, name || "Error", meter.text(message ?? ""));
  if (Object.hasOwn(error, "cause")) define(result, "cause", inner(own(error, "cause")), false);
  return result;
}
