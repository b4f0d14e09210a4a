// A program's classes. An instance inherits from a real prototype, which holds the methods, and a class from the class
// that it extends. The program reaches what they hold, but never a prototype itself.
import { quote } from "../errors.js";
import { get } from "./access.js";
import { defineAccessor } from "./accessors.js";
import { BYTES } from "./budgets.js";
import { apply, call, construct, resultOf } from "./calls.js";
import { defaultText, toKey } from "./convert.js";
import { ERROR_PROTOTYPES } from "./members/error.js";
import { methods } from "./members/table.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import { takesFields } from "./properties.js";
import { Callable, CLASS, describe, holderOf, isObject, PendingCall, type Resumption } from "./values.js";

/** Looking a member up goes through every ancestor, at one price. */
const MAX_ANCESTORS = 16;

/** Its subclasses add their fields to the object that they are given, even a frozen one. */
class Adopter {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is how a private field is put on another object
    return object;
  }
}

/** Keeps a value for each object in a real private field. A `WeakMap` takes quadratic time beyond two million keys. */
function privateField(): Pick<WeakMap<object, unknown>, "has" | "get"> & {
  set(object: object, value: unknown): void;
} {
  return class Field extends Adopter {
    #value: unknown;

    static has(object: object): boolean {
      return #value in object;
    }

    static get(object: object): unknown {
      return (object as Field).#value;
    }

    static set(object: object, value: unknown): void {
      (#value in object ? object : new Field(object)).#value = value;
    }
  };
}

/** A `#name`, made anew each time that its class is. */
export class PrivateName {
  readonly name: string;
  /** By the objects that have the member. For a method or an accessor the values are unused. */
  readonly values = privateField();
  functions: Partial<Record<"method" | "get" | "set", unknown>> | undefined;

  constructor(name: string) {
    this.name = name;
  }
}

type Key = string | PrivateName;

/** A member as generated code lists it. A field's `body` gives its first value. */
export type MemberCode = [
  role: "constructor" | "method" | "get" | "set" | "field" | "block",
  isStatic: boolean,
  key: Key,
  body: unknown,
];

interface Definition {
  readonly name: string;
  readonly parent: Callable | undefined;
  readonly ancestors: number;
  readonly prototype: object;
  /** What each instance is given, in order. */
  readonly fields: MemberCode[];
  construct?: unknown;
}

const definitions = new WeakMap<object, Definition>();

/** What a constructor has in the place of `this`, which does not exist until `super()` has returned. */
export interface Construction {
  readonly definition: Definition;
  /** `new.target`. */
  readonly target: Callable;
  instance: object | undefined;
}

function prototypeOf(parent: unknown): object {
  const prototype = isObject(parent) && (definitions.get(parent)?.prototype ?? ERROR_PROTOTYPES.get(parent));
  if (prototype) return prototype;
  throw new TypeError(`A class can extend one of the program's classes or an error, not ${describe(parent)}`);
}

function defineValue(holder: object, key: string | symbol, value: unknown, enumerable: boolean): void {
  Object.defineProperty(holder, key, { value, enumerable, writable: true, configurable: true });
}

function createClass(definition: Definition): Callable {
  const { name, parent, prototype } = definition;
  const made: Callable = new Callable({
    isOwn: true,
    construct: (meter, args) => new PendingCall(instantiate(meter, definition, made, args)),
    isInstance: (value) => Object.prototype.isPrototypeOf.call(prototype, value as object),
  });
  if (parent && definitions.has(parent)) Object.setPrototypeOf(made, parent);
  for (const holder of [made, prototype]) defineValue(holder, CLASS, made, false);
  defineValue(made, "name", name, false);
  definitions.set(made, definition);
  return made;
}

/** Evaluates a class. `heritage` holds what it extends, if anything. `bind` is given it before any of its code runs. */
export function* defineClass(
  meter: Meter,
  name: string,
  heritage: unknown[],
  members: MemberCode[],
  bind: (made: Callable) => void,
): Resumption {
  meter.allocate((members.length + 4) * BYTES.function);
  meter.charge((members.length + 4) * PRICES.classMember);
  const privates = members.filter(([, , key]) => key instanceof PrivateName).length;
  meter.allocate(privates * BYTES.branch);
  meter.charge(privates * 2 * PRICES.classMember);
  const prototype = Object.create(heritage.length > 0 ? prototypeOf(heritage[0]) : Object.prototype);
  const parent = heritage[0] as Callable | undefined;
  const ancestors = parent ? 1 + (definitions.get(parent)?.ancestors ?? 0) : 0;
  if (ancestors > MAX_ANCESTORS) throw new RangeError(`A class can have ${MAX_ANCESTORS} ancestors`);
  const definition: Definition = { name, parent, ancestors, prototype, fields: [] };
  const made = createClass(definition);
  const statics: MemberCode[] = [];
  for (const member of members) {
    const [role, isStatic, key, body] = member;
    const fields = isStatic ? statics : definition.fields;
    if (role === "constructor") definition.construct = body;
    else if (role === "field" || role === "block") fields.push(member);
    else if (key instanceof PrivateName) {
      if (!key.functions) fields.unshift(["field", isStatic, key, undefined]);
      key.functions = { ...key.functions, [role]: body };
    } else if (role === "method") defineValue(isStatic ? made : prototype, key, body, false);
    else defineAccessor(meter, isStatic ? made : prototype, key, role, body, false);
  }
  bind(made);
  yield* initialize(meter, made, statics);
  return made;
}

function* initialize(meter: Meter, object: object, fields: MemberCode[]): Resumption<void> {
  for (const [role, , key, body] of fields) {
    const value = body === undefined ? undefined : yield* apply(meter, body, [], object);
    if (role === "block") continue;
    meter.allocate(BYTES.property);
    meter.charge(PRICES.newProperty);
    if (key instanceof PrivateName) key.values.set(object, value);
    else defineValue(object, key, value, true);
  }
}

function* instantiate(meter: Meter, definition: Definition, target: Callable, args: unknown[]): Resumption {
  const construction: Construction = { definition, target, instance: undefined };
  meter.charge(PRICES.instance);
  if (!definition.parent || !definition.construct) yield* constructBase(meter, construction, args);
  if (!definition.construct) return construction.instance;
  const result = yield* apply(meter, definition.construct, args, construction);
  return isObject(result) ? result : thisOf(construction);
}

/** `super(...args)`, or for a class that extends none, the making of the instance. */
export function* constructBase(meter: Meter, construction: Construction, args: unknown[]): Resumption {
  const { definition, target } = construction;
  const { parent } = definition;
  const inherited = parent && definitions.get(parent);
  meter.allocate(BYTES.header);
  let instance: unknown;
  if (inherited) instance = yield* instantiate(meter, inherited, target, args);
  else if (!parent) instance = Object.create(prototypeOf(target));
  else instance = Object.setPrototypeOf(yield* resultOf(construct(meter, parent, args)), prototypeOf(target));
  if (construction.instance) throw new ReferenceError("Super constructor may only be called once");
  // A constructor may return any object in the place of its own, also a built-in that other jobs share.
  if (!takesFields(meter, instance)) throw new TypeError(`Cannot extend ${describe(instance)}`);
  construction.instance = instance;
  yield* initialize(meter, instance, definition.fields);
  return instance;
}

/** `this` in a constructor. */
export function thisOf({ instance }: Construction): object {
  if (instance) return instance;
  throw new ReferenceError("Must call super constructor in derived class before accessing 'this'");
}

const BASE_METHODS = methods(isObject, {
  toString: (meter: Meter, self: object) => defaultText(meter, self, "string"),
});

/** `super[key]`, in a member of the class `home`. */
export function getSuper(
  meter: Meter,
  home: Callable,
  isStatic: boolean,
  self: unknown,
  key: unknown,
): unknown {
  const name = toKey(meter, key);
  meter.charge(PRICES.instance);
  const above = Object.getPrototypeOf(isStatic ? home : prototypeOf(home));
  if (Object.hasOwn(above, CLASS) && holderOf(above, name)) return Reflect.get(above, name, self);
  return BASE_METHODS.get(name) ?? get(meter, {}, name);
}

export function hasPrivate(meter: Meter, key: PrivateName, object: unknown): boolean {
  meter.charge(PRICES.privateName);
  if (isObject(object)) return key.values.has(object);
  throw new TypeError(`Cannot look for ${quote(`#${key.name}`)} in ${describe(object)}`);
}

function assertHas(meter: Meter, object: unknown, key: PrivateName): asserts object is object {
  if (!hasPrivate(meter, key, object))
    throw new TypeError(`${quote(`#${key.name}`)} is private to a class that this object is not of`);
}

/** Reads `object.#name`. For a getter it gives what `call` does. */
export function getPrivate(meter: Meter, object: unknown, key: PrivateName): unknown {
  assertHas(meter, object, key);
  const { functions } = key;
  if (!functions) return key.values.get(object);
  return functions.method ?? call(meter, functions.get, object, [], `The getter of #${key.name}`);
}

/** Sets `object.#name`. For a setter it gives what `call` does. */
export function setPrivate(meter: Meter, object: unknown, key: PrivateName, value: unknown): unknown {
  assertHas(meter, object, key);
  if (key.functions) return call(meter, key.functions.set, object, [value], `The setter of #${key.name}`);
  key.values.set(object, value);
  return value;
}

/** Makes an object literal that has accessors, from its parts in order. A part with no key is spread. */
export function objectWithAccessors(
  meter: Meter,
  parts: [role: "value" | "get" | "set", key: string | undefined, value: unknown][],
): object {
  const object = {};
  meter.allocate(BYTES.header + parts.length * BYTES.function);
  meter.charge(parts.length * PRICES.classMember);
  for (const [role, key, value] of parts) {
    const fields = key === undefined ? Object.entries(value as object) : [[key, value] as const];
    for (const [name, field] of fields) {
      if (role === "value") defineValue(object, name, field, true);
      else defineAccessor(meter, object, name, role, field, true);
    }
  }
  return object;
}
