// The sandbox's representation of functions, iterators and suspended calls, and tests on its values.
import type { Thrown } from "./failures.js";
import type { Meter } from "./meter.js";

// A program holds primitives, arrays, plain objects, errors, dates, maps, sets, instances of its own classes,
// `Callable`s, `Cursor`s, `Box`es and `Rejection`s. It never holds a native function or a prototype, so no built-in can
// be tricked into calling or changing one.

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

/** A member that the second edition added or changed. */
export class Revised {
  readonly current: unknown;
  readonly first: unknown;

  constructor(current: unknown, first: unknown) {
    this.current = current;
    this.first = first;
  }
}

export type Members = ReadonlyMap<string, unknown>;

export interface Traits {
  call?: Native;
  construct?: (meter: Meter, args: unknown[]) => unknown;
  isInstance?: (value: unknown) => boolean;
  members?: Members;
  /** Set for what the program made itself, and may therefore give properties. A built-in is shared between jobs. */
  isOwn?: true;
}

/** A function, or a built-in such as `Math`. Its only properties are those that the program gave it. */
export class Callable {
  readonly #traits: Traits;

  constructor(traits: Traits) {
    this.#traits = traits;
  }

  /** Gives what a callable can do and which members it has. It is static so that no property can stand in for it. */
  static traitsOf(callable: Callable): Traits {
    return callable.#traits;
  }
}

export const { traitsOf } = Callable;

/** What the boxes of one built-in class have in common. */
export interface BoxKind<State> {
  readonly name: string;
  readonly members: Members;
  /** Its conversion to a string, if that is not `[object Name]`. */
  text?(meter: Meter, state: State): string;
  /** What `JSON.stringify` writes for it, if that is not `{}`. */
  json?(meter: Meter, state: State): unknown;
  /** What leaves the program in its place, if that is not its JSON. With neither, it cannot leave. */
  data?(meter: Meter, state: State): unknown;
  items?(meter: Meter, state: State): Iterable<unknown>;
  /** Reads a numbered element. */
  element?(state: State, index: number): unknown;
  /** Sets a property, and says whether there is such a one. */
  assign?(meter: Meter, state: State, name: string, value: unknown): boolean;
  clone?(meter: Meter, state: State): unknown;
  /** What a lambda hands to the code around it. */
  native?(state: State): unknown;
}

/** An instance of a built-in class such as `URL` or `RegExp`. A program sees only the members of its kind. */
export class Box<State = unknown> {
  readonly #kind: BoxKind<State>;
  readonly #state: State;

  constructor(kind: BoxKind<State>, state: State) {
    this.#kind = kind;
    this.#state = state;
  }

  get kind(): BoxKind<State> {
    return this.#kind;
  }

  get state(): State {
    return this.#state;
  }
}

/** Gives the state of a box of that kind, and undefined for any other value. */
export function unbox<State>(kind: BoxKind<State>, value: unknown): State | undefined {
  return value instanceof Box && value.kind === kind ? value.state : undefined;
}

/** A promise that has failed. One that has succeeded is simply its value. */
export class Rejection {
  readonly #thrown: Thrown;

  constructor(thrown: Thrown) {
    this.#thrown = thrown;
  }

  /** Throws its error, which from then on counts as handled. */
  raise(meter: Meter): never {
    meter.execution.unhandled?.delete(this);
    throw this.#thrown;
  }
}

/** The `await` operator. */
export function awaitValue(meter: Meter, value: unknown): unknown {
  return value instanceof Rejection ? value.raise(meter) : value;
}

/** Marks a program's classes and their prototypes, which are all that anything inherits from. It holds the class. */
export const CLASS = Symbol("class");

/** Gives the object that has the property: this one, or a class or prototype of the program's that it inherits from. */
export function holderOf(object: object, key: string): object | undefined {
  if (Object.hasOwn(object, key)) return object;
  if (!(CLASS in object)) return undefined;
  let holder = Object.getPrototypeOf(object);
  for (; Object.hasOwn(holder, CLASS); holder = Object.getPrototypeOf(holder))
    if (Object.hasOwn(holder, key)) return holder;
  return undefined;
}

/** Reads a property that the program defined, on the object or in its class. */
export function ownOrInherited(object: object, key: string): unknown {
  return holderOf(object, key) && Reflect.get(object, key);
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
  if (value instanceof Callable)
    return traitsOf(value).call || traitsOf(value).construct ? "function" : "object";
  return typeof value;
}

/** For messages: "undefined", "a string", "an array". */
export function describe(value: unknown): string {
  if (value === undefined || value === null || typeof value === "number") return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Box) return `a ${value.kind.name}`;
  return typeOf(value) === "object" ? "an object" : `a ${typeOf(value)}`;
}
