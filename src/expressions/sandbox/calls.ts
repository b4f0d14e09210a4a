// Calls functions and constructors for generated code and for the built-ins.
import type { AnyClass } from "../tree/types.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import {
  Box,
  Callable,
  describe,
  isObject,
  type Native,
  PendingCall,
  type Resumption,
  traitsOf,
  typeOf,
} from "./values.js";

/** Marks the functions that a lambda has made, which take its values as they are. */
export const IN_LAMBDA = Symbol("in lambda");

/** Calls a function, and gives its result or a `PendingCall` for it. `label` is how the source names the function. */
export function call(meter: Meter, callee: unknown, self: unknown, args: unknown[], label?: string): unknown {
  const native = callee instanceof Callable && traitsOf(callee).call;
  if (native) return meter.isDue ? afterGivingWay(meter, native, self, args) : native(meter, self, args);
  if (typeof callee === "function" && !meter.sandboxed) {
    if (IN_LAMBDA in callee) return Reflect.apply(callee, self, args);
    return Reflect.apply(
      callee,
      self,
      args.map((argument) => forHost(meter, argument)),
    );
  }
  throw notAFunction(callee, label);
}

function afterGivingWay(meter: Meter, native: Native, self: unknown, args: unknown[]): PendingCall {
  function* steps(): Resumption {
    yield* meter.execution.giveWay(meter);
    return yield* resultOf(native(meter, self, args));
  }
  return new PendingCall(steps());
}

/** Waits for what `call` or `construct` gave. */
export function* resultOf(result: unknown): Resumption {
  return result instanceof PendingCall ? yield* result.steps : result;
}

/** Calls a built-in's callback, as `call` does. It spares a hot loop the generator that `apply` would make. */
export function callBack(meter: Meter, callee: unknown, args: unknown[], self?: unknown): unknown {
  if (meter.isFirstEdition) meter.spend(1);
  else meter.charge(PRICES.callback);
  return call(meter, callee, self, args);
}

export function assertFunction(value: unknown): void {
  if (typeOf(value) !== "function") throw notAFunction(value);
}

function notAFunction(value: unknown, label?: string): TypeError {
  return new TypeError(`${label ?? describe(value)} is not a function`);
}

/** Calls a function, and runs any steps that it makes. */
export function* apply(meter: Meter, callee: unknown, args: unknown[], self?: unknown): Resumption {
  meter.spend(1);
  const result = call(meter, callee, self, args);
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

/** Lets the code around a lambda use a built-in or a class that the lambda hands to it. */
export function forHost(meter: Meter, value: unknown): unknown {
  if (value instanceof Box) return value.kind.native?.(value.state) ?? value;
  if (!(value instanceof Callable)) return value;
  return function (...args: unknown[]): unknown {
    const result = new.target ? construct(meter, value, args) : call(meter, value, undefined, args);
    return forHost(meter, finish(meter, result));
  };
}

export function construct(meter: Meter, callee: unknown, args: unknown[]): unknown {
  const native = callee instanceof Callable && traitsOf(callee).construct;
  if (native) return native(meter, args);
  if (typeof callee === "function" && !meter.sandboxed) {
    return Reflect.construct(
      callee,
      args.map((argument) => forHost(meter, argument)),
    );
  }
  throw new TypeError(`${describe(callee)} is not a constructor`);
}

export function isInstance(value: unknown, kind: unknown): boolean {
  if (kind instanceof Callable) return traitsOf(kind).isInstance?.(value) ?? false;
  if (typeof kind === "function") return isObject(value) && value instanceof (kind as AnyClass);
  throw new TypeError(`The right side of instanceof is ${describe(kind)}, not a class`);
}
