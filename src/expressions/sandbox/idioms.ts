// What JavaScript finds on prototypes, and a program reaches only by writing it out: `f.call(…)`, `promise.then(…)`,
// `value.constructor.name` and `Object.prototype.toString`. No computed key leads to any of these.
import { get } from "./access.js";
import { BYTES } from "./budgets.js";
import { apply } from "./calls.js";
import { GLOBALS } from "./globals.js";
import { itemsOf } from "./iterate.js";
import { ARRAY_MEMBERS } from "./members/array.js";
import { COMMON_MEMBERS } from "./members/object.js";
import { STRING_MEMBERS } from "./members/string.js";
import { each, methods, resumable } from "./members/table.js";
import type { Meter } from "./meter.js";
import { PROMISE_METHODS } from "./promises.js";
import { entriesOf, isHostObject } from "./properties.js";
import {
  Box,
  Callable,
  CLASS,
  holderOf,
  isObject,
  type Members,
  type Resumption,
  Revised,
  typeOf,
} from "./values.js";

/** Calls through to another function. It counts as a call, because `bind` can stack any number of them. */
function* forward(meter: Meter, callee: unknown, self: unknown, args: unknown[]): Resumption {
  meter.charge(4 + args.length / 4);
  meter.enter();
  try {
    return yield* apply(meter, callee, args, self);
  } finally {
    meter.depth--;
  }
}

const FUNCTION_METHODS = methods((value): value is unknown => typeOf(value) === "function", {
  call: resumable((meter, callee, [self, ...args]) => forward(meter, callee, self, args)),
  apply: resumable((meter, callee, [self, args]) => forward(meter, callee, self, itemsOf(meter, args ?? []))),
  bind(meter, callee, [self, ...bound]) {
    meter.allocate(BYTES.function + bound.length * BYTES.item);
    const call = resumable((inner, _self, args) => forward(inner, callee, self, [...bound, ...args]));
    return new Callable({ call, isOwn: true });
  },
});

export const isPromiseMethod = (name: string | undefined): boolean => PROMISE_METHODS.has(name ?? "");
export const isIdiomMethod = (name: string | undefined): boolean =>
  FUNCTION_METHODS.has(name ?? "") || isPromiseMethod(name);

/** Reads one of those methods in order to call it. A member of the same name comes first. */
export function getMethod(meter: Meter, object: unknown, name: string): unknown {
  if (isObject(object) && holderOf(object, name)) return get(meter, object, name);
  if (typeOf(object) === "function" && FUNCTION_METHODS.has(name)) return FUNCTION_METHODS.get(name);
  return (meter.sandboxed && PROMISE_METHODS.get(name)) || get(meter, object, name);
}

/** The name of the built-in class that a value is of. */
function tagOf(value: unknown): string {
  if (value instanceof Box) return value.kind.name;
  return typeOf(value) === "function"
    ? "Function"
    : value instanceof Error
      ? "Error"
      : Object.prototype.toString.call(value).slice(8, -1);
}

const FUNCTION = new Callable({});

/** `value.constructor`: a class of the program's, or the built-in that it knows by that name. */
export function constructorOf(meter: Meter, value: unknown): unknown {
  meter.charge(4);
  const isOwn = isObject(value) && Object.hasOwn(value, "constructor");
  if (value === undefined || value === null || isOwn || isHostObject(meter, value))
    return get(meter, value, "constructor");
  if (typeOf(value) === "function") return FUNCTION;
  if (isObject(value) && CLASS in value) return value[CLASS];
  return GLOBALS.get(value instanceof Error ? Object.getPrototypeOf(value).name : tagOf(value));
}

const NAMES = new Map(
  [...GLOBALS].flatMap(([name, value]) => (isObject(value) ? [[value, name] as const] : [])),
);

/** The `name` in `value.constructor.name`. */
export function nameOf(meter: Meter, made: unknown): unknown {
  return made === FUNCTION ? "Function" : (NAMES.get(made as object) ?? get(meter, made, "name"));
}

const TAGS = methods((_value): _value is unknown => true, {
  toString: (_meter: Meter, value: unknown) => `[object ${tagOf(value).replace(/^Buffer$/, "Uint8Array")}]`,
});

function elementsOf(meter: Meter, value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  // By code unit, where iterating would go by code point.
  if (typeof value === "string") return entriesOf(meter, value).map(([, unit]) => unit);
  return get(meter, value, "length") === undefined ? [] : itemsOf(meter, value);
}

/** The methods of an array that only read, and so can be called on a string, bytes or an object with a `length`. */
const ARRAY_READERS = methods(
  (value): value is unknown => value !== undefined && value !== null,
  each("at every filter find findIndex forEach includes indexOf join map reduce slice some", (name) =>
    resumable((meter, self, args) => apply(meter, ARRAY_MEMBERS.get(name), args, elementsOf(meter, self))),
  ),
);

const PROTOTYPES = new Map<string, Members>([
  ["Object", new Map([...COMMON_MEMBERS, ...TAGS])],
  ["Array", new Map([...ARRAY_MEMBERS, ...ARRAY_READERS])],
  ["String", STRING_MEMBERS],
]);

/** Gives the method that `Owner.prototype.name` stands for, if there is one. */
export function prototypeMethod(owner: string, name: string): unknown {
  const method = PROTOTYPES.get(owner)?.get(name);
  return method instanceof Revised ? method.current : method;
}
