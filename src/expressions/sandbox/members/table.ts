// Helpers that build the tables of built-in methods and static functions.
import { toPrimitive } from "../convert.js";
import type { Meter } from "../meter.js";
import { priceOf } from "../prices.js";
import {
  Box,
  type BoxKind,
  Callable,
  describe,
  Getter,
  type Members,
  type Native,
  PendingCall,
  type Resumption,
  Revised,
  type Traits,
} from "../values.js";

export type Static = (meter: Meter, args: unknown[]) => unknown;

/** Builds the methods of one kind of value. A method can be detached from its value, so each checks its receiver. */
export function methods<Self>(
  accepts: (value: unknown) => value is Self,
  natives: Record<string, Native<Self>>,
): Members {
  const entries = Object.entries(natives).map(([name, native]): [string, Callable] => {
    const price = priceOf(name);
    const call: Native = (meter, self, args) => {
      meter.charge(price);
      if (!accepts(self)) throw new TypeError(`${name} cannot be called on ${describe(self)}`);
      return native(meter, self, args);
    };
    return [name, new Callable({ call })];
  });
  return new Map(entries);
}

/** Builds the members of a kind of box: methods and getters that are given its state. `kind` is read when they run. */
export function boxMembers<State>(
  kind: () => BoxKind<State> | BoxKind<State>[],
  natives: Record<string, (meter: Meter, state: State, args: unknown[], box: Box<State>) => unknown>,
  getters: Record<string, (meter: Meter, state: State) => unknown> = {},
): Members {
  let kinds: BoxKind<State>[] | undefined;
  const accepts = (value: unknown): value is Box<State> => {
    kinds ??= [kind()].flat();
    return value instanceof Box && kinds.includes(value.kind);
  };
  const unboxing = Object.entries(natives).map(([name, native]): [string, Native<Box<State>>] => [
    name,
    (meter, box, args) => native(meter, box.state, args, box),
  ]);
  const reading = Object.entries(getters).map(([name, read]): [string, Getter] => [
    name,
    new Getter((meter, box) => read(meter, (box as Box<State>).state)),
  ]);
  return new Map([...methods(accepts, Object.fromEntries(unboxing)), ...reading]);
}

/** The class whose instances are the boxes of a kind. */
export function boxClass<State>(kind: BoxKind<State>, construct: Static, more: Traits = {}): Callable {
  return new Callable({
    construct,
    isInstance: (value) => value instanceof Box && value.kind === kind,
    ...more,
  });
}

/** Gives the first edition's members with those that the second adds or replaces. */
export function revise(first: Members, changes: Members): Members {
  const revised = [...changes].map(([name, member]) => [name, new Revised(member, first.get(name))] as const);
  return new Map([...first, ...revised]);
}

export function plain(run: Static, price = 1): Callable {
  return new Callable({
    call(meter, _self, args) {
      meter.charge(price);
      return run(meter, args);
    },
  });
}

export function statics(natives: Record<string, Static>, values: Record<string, unknown> = {}): Members {
  const functions = Object.entries(natives).map(([name, run]): [string, unknown] => [
    name,
    plain(run, priceOf(name)),
  ]);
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
    if (typeof self === "string") meter.charge(self.length / 8);
    return meter.text(String(native(meter, self, args)));
  };
}

export function withoutSelf(native: Native): Static {
  return (meter, args) => native(meter, undefined, args);
}
