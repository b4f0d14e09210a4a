// Calls functions and constructors for generated code and for the built-ins.
import type { AnyClass } from "../tree/types.js";
import type { Meter } from "./meter.js";
import { Callable, describe, isObject, PendingCall, type Resumption, typeOf } from "./values.js";

/** Calls a function, and gives its result or a `PendingCall` for it. `label` is how the source names the function. */
export function call(meter: Meter, callee: unknown, self: unknown, args: unknown[], label?: string): unknown {
  if (callee instanceof Callable && callee.traits.call) return callee.traits.call(meter, self, args);
  if (typeof callee === "function" && !meter.sandboxed) {
    return Reflect.apply(
      callee,
      self,
      args.map((argument) => forHost(meter, argument)),
    );
  }
  throw notAFunction(callee, label);
}

export function assertFunction(value: unknown): void {
  if (typeOf(value) !== "function") throw notAFunction(value);
}

function notAFunction(value: unknown, label?: string): TypeError {
  return new TypeError(`${label ?? describe(value)} is not a function`);
}

/** Calls a function with no `this`, and runs any steps that it makes. */
export function* apply(meter: Meter, callee: unknown, args: unknown[]): Resumption {
  meter.spend(1);
  const result = call(meter, callee, undefined, args);
  return result instanceof PendingCall ? yield* result.steps : result;
}

/** Runs a call to its end for a caller that cannot wait. A step inside it throws, so nothing yields. */
export function finish(meter: Meter, result: unknown): unknown {
  if (!(result instanceof PendingCall)) return result;
  meter.uninterruptible++;
  try {
    return result.steps.next().value;
  } finally {
    meter.uninterruptible--;
  }
}

export function callNow(meter: Meter, callee: unknown, self: unknown, args: unknown[]): unknown {
  return finish(meter, call(meter, callee, self, args));
}

/** Lets the code around a lambda call a built-in that the lambda hands to it. */
export function forHost(meter: Meter, value: unknown): unknown {
  if (!(value instanceof Callable)) return value;
  return (...args: unknown[]): unknown => forHost(meter, callNow(meter, value, undefined, args));
}

export function construct(meter: Meter, callee: unknown, args: unknown[]): unknown {
  if (callee instanceof Callable && callee.traits.construct) return callee.traits.construct(meter, args);
  if (typeof callee === "function" && !meter.sandboxed) {
    return Reflect.construct(
      callee,
      args.map((argument) => forHost(meter, argument)),
    );
  }
  throw new TypeError(`${describe(callee)} is not a constructor`);
}

export function isInstance(value: unknown, kind: unknown): boolean {
  if (kind instanceof Callable) return kind.traits.isInstance?.(value) ?? false;
  if (typeof kind === "function") return isObject(value) && value instanceof (kind as AnyClass);
  throw new TypeError(`The right side of instanceof is ${describe(kind)}, not a class`);
}
