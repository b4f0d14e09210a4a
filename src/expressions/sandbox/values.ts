// The sandbox's representation of functions, iterators and suspended calls, and tests on its values.
import type { Meter } from "./meter.js";

// A program holds primitives, arrays, plain objects, errors, dates, maps, sets `Callable`s and `Cursor`s.
// It never holds a native function, so no built-in can be tricked into calling one.

/** A computation that may suspend. It passes on whatever the host's steps yield. */
export type Resumption<Result = unknown> = Generator<unknown, Result, unknown>;
/** The implementation of a built-in method. It gives the result, or a `PendingCall` for it. */
export type Native<Self = unknown> = (meter: Meter, self: Self, args: unknown[]) => unknown;

/** What a call gives when it may have to wait: the caller runs `steps` for the result. */
export class PendingCall {
  readonly steps: Resumption;

  constructor(steps: Resumption) {
    this.steps = steps;
  }
}

/** A member that is worked out when it is read, such as `size`. */
export class Getter {
  readonly read: (meter: Meter, self: unknown) => unknown;

  constructor(read: Getter["read"]) {
    this.read = read;
  }
}

export type Members = ReadonlyMap<string, unknown>;

export interface Traits {
  call?: Native;
  construct?: (meter: Meter, args: unknown[]) => unknown;
  isInstance?: (value: unknown) => boolean;
  members?: Members;
}

/** A function, or a built-in such as `Math`. It has no own properties, so there is nothing in it to reach. */
export class Callable {
  readonly #traits: Traits;

  constructor(traits: Traits) {
    this.#traits = traits;
  }

  /** What it can do and which members it has. It is on the prototype, where a program cannot read it. */
  get traits(): Traits {
    return this.#traits;
  }
}

/** An iterator as a program holds it: what `keys()`, `values()` and `entries()` give. */
export class Cursor implements Iterable<unknown> {
  readonly #iterator: Iterator<unknown>;

  constructor(iterator: Iterator<unknown>) {
    this.#iterator = iterator;
  }

  /** The same underlying iterator each time, so a cursor can be consumed only once. */
  [Symbol.iterator](): Iterator<unknown> {
    return this.#iterator;
  }
}

export function isObject(value: unknown): value is object {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function own(object: object, key: string): unknown {
  return Object.hasOwn(object, key) ? Reflect.get(object, key) : undefined;
}

/** Sets an own property, also where assigning would change the prototype. */
export function define(object: object, key: string, value: unknown, enumerable = true): void {
  if (enumerable && key !== "__proto__") (object as Record<string, unknown>)[key] = value;
  else Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

export function typeOf(value: unknown): string {
  if (value instanceof Callable) return value.traits.call || value.traits.construct ? "function" : "object";
  return typeof value;
}

/** For messages: "undefined", "a string", "an array". */
export function describe(value: unknown): string {
  if (value === undefined || value === null || typeof value === "number") return String(value);
  if (Array.isArray(value)) return "an array";
  return typeOf(value) === "object" ? "an object" : `a ${typeOf(value)}`;
}
