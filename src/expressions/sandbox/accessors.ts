// A program's getters and setters. They are real accessor properties, so that whatever reads or copies an object runs
// them. Such a caller cannot wait; a plain `object.name` can, and so may run steps in them.
import { call, callNow } from "./calls.js";
import type { Meter } from "./meter.js";
import { holderOf, isObject } from "./values.js";

export type AccessorKind = "get" | "set";

/** The program's functions, by the native ones that stand for them. */
const functions = new WeakMap<object, unknown>();

export function defineAccessor(
  meter: Meter,
  holder: object,
  key: string,
  kind: AccessorKind,
  body: unknown,
  enumerable: boolean,
): void {
  const { execution } = meter;
  function native(this: unknown, ...args: unknown[]): unknown {
    const active = execution.active as Meter;
    active.charge(4);
    return callNow(active, body, this, args);
  }
  functions.set(native, body);
  Object.defineProperty(holder, key, { [kind]: native, enumerable, configurable: true });
}

/** Reads an own property. A getter runs only if it is the program's: the host's are not for a program to trigger. */
export function dataOf(object: object, key: string): unknown {
  const { get, value } = Object.getOwnPropertyDescriptor(object, key) ?? {};
  return get && functions.has(get) ? get.call(object) : value;
}

function accessorOf(object: unknown, key: string, kind: AccessorKind): unknown {
  const holder = isObject(object) && holderOf(object, key);
  const native = holder && Object.getOwnPropertyDescriptor(holder, key)?.[kind];
  return native ? functions.get(native) : undefined;
}

/** Calls the accessor of that name, as `call` does. If the object has none, it gives what `otherwise` does. */
export function callAccessor<Args extends unknown[]>(
  meter: Meter,
  kind: AccessorKind,
  otherwise: (meter: Meter, object: unknown, key: string, ...args: Args) => unknown,
  object: unknown,
  key: string,
  ...args: Args
): unknown {
  meter.charge(4);
  const accessor = accessorOf(object, key, kind);
  return accessor ? call(meter, accessor, object, args) : otherwise(meter, object, key, ...args);
}
