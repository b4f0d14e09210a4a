// Helpers that build the tables of built-in methods and static functions.
import { toPrimitive } from "../convert.js";
import type { Meter } from "../meter.js";
import { Callable, describe, type Members, type Native, PendingCall, type Resumption } from "../values.js";

export type Static = (meter: Meter, args: unknown[]) => unknown;

/** Builds the methods of one kind of value. A method can be detached from its value, so each checks its receiver. */
export function methods<Self>(
  accepts: (value: unknown) => value is Self,
  natives: Record<string, Native<Self>>,
): Members {
  const entries = Object.entries(natives).map(([name, native]): [string, Callable] => {
    const call: Native = (meter, self, args) => {
      if (!accepts(self)) throw new TypeError(`${name} cannot be called on ${describe(self)}`);
      return native(meter, self, args);
    };
    return [name, new Callable({ call })];
  });
  return new Map(entries);
}

export function plain(run: Static): Callable {
  return new Callable({ call: (meter, _self, args) => run(meter, args) });
}

export function statics(natives: Record<string, Static>, values: Record<string, unknown> = {}): Members {
  const functions = Object.entries(natives).map(([name, run]): [string, unknown] => [name, plain(run)]);
  return new Map([...functions, ...Object.entries(values)]);
}

/** Wraps a generator as a method, for one that calls the program's functions, any of which may run a step. */
export function resumable<Self>(
  run: (meter: Meter, self: Self, args: unknown[]) => Resumption,
): Native<Self> {
  return (meter, self, args) => new PendingCall(run(meter, self, args));
}

/** One entry for each of the space-separated names. */
export function each<T>(names: string, make: (name: string) => T): Record<string, T> {
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, make(name)]));
}

/** A method that calls the native `owner[name]`, after a metered conversion of the arguments to primitives. */
export function forward(owner: object, name: string, hint: "string" | "number"): Native {
  const native = Reflect.get(owner, name);
  return (meter, self, args) => {
    meter.spend(args.length);
    return Reflect.apply(
      native,
      self,
      args.map((argument) => toPrimitive(meter, argument, hint)),
    );
  };
}

/** As `forward`, for a function that makes a string of about the size of what it was given. */
export function forwardText(owner: object, name: string, hint: "string" | "number"): Native {
  const native = forward(owner, name, hint);
  return (meter, self, args) => {
    meter.scan(self);
    meter.spend(8);
    return meter.text(String(native(meter, self, args)));
  };
}

export function withoutSelf(native: Native): Static {
  return (meter, args) => native(meter, undefined, args);
}
