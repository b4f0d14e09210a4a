// Promises in a program. A call runs to its end at once, so a promise is always settled: it is its value, or a
// `Rejection` that throws when it is awaited or used.
import { BYTES } from "./budgets.js";
import { apply, assertFunction, call } from "./calls.js";
import { toNumber } from "./convert.js";
import { caught } from "./exceptions.js";
import { Thrown } from "./failures.js";
import { methods, plain, resumable } from "./members/table.js";
import type { Meter } from "./meter.js";
import { step } from "./steps.js";
import { Callable, isObject, own, PendingCall, Rejection, type Resumption, typeOf } from "./values.js";

/** What an async function gives when it throws. */
export function reject(meter: Meter, error: unknown): Rejection {
  const thrown = caught(meter, error);
  const rejection = new Rejection(thrown);
  meter.allocate(BYTES.function);
  // What was under way in the loser of a race is cancelled, and that must not fail the job.
  if (thrown.isFromStep && isObject(thrown.value) && own(thrown.value, "code") === "cancelled")
    return rejection;
  meter.execution.unhandled ??= new Set();
  meter.execution.unhandled.add(rejection);
  return rejection;
}

/** Wraps a function whose result is kept as a promise, so that a step's error waits for the `await`. */
export function holdingStepErrors(body: unknown): unknown {
  if (typeOf(body) !== "function") return body;
  const run = resumable(function* (meter, self, args) {
    try {
      return yield* apply(meter, body, args, self);
    } catch (error) {
      if (error instanceof Thrown && error.isFromStep) return reject(meter, error);
      throw error;
    }
  });
  return new Callable({ call: run });
}

/** Gives the error of a `Rejection`, which is thereby handled. */
function reasonOf(meter: Meter, rejection: Rejection): unknown {
  try {
    return rejection.raise(meter);
  } catch (error) {
    return caught(meter, error).value;
  }
}

function* settled(meter: Meter, callback: unknown, args: unknown[]): Resumption {
  try {
    return yield* apply(meter, callback, args);
  } catch (error) {
    return reject(meter, error);
  }
}

function* chain(meter: Meter, promise: unknown, [onValue, onError]: unknown[]): Resumption {
  const isRejected = promise instanceof Rejection;
  const callback = isRejected ? onError : onValue;
  if (typeOf(callback) !== "function") return promise;
  return yield* settled(meter, callback, [isRejected ? reasonOf(meter, promise) : promise]);
}

/** What can be called on any value, since any value may stand for a promise. */
export const PROMISE_METHODS = methods((_value): _value is unknown => true, {
  // biome-ignore lint/suspicious/noThenProperty: this is a table of methods by name
  then: resumable(chain),
  catch: resumable((meter, promise, [onError]) => chain(meter, promise, [undefined, onError])),
  finally: resumable(function* (meter, promise, [callback]) {
    const result = typeOf(callback) === "function" ? yield* settled(meter, callback, []) : undefined;
    if (!(result instanceof Rejection)) return promise;
    if (promise instanceof Rejection) reasonOf(meter, promise);
    return result;
  }),
});

interface Timer {
  id: number;
  dueMs: number;
  run: Resumption;
}

/** The timers that the executor of one `new Promise` has set. Times count from its start. */
interface Timers {
  nowMs: number;
  lastId: number;
  pending: Timer[];
}

/** Of the innermost executor that each branch is in. */
const timersOf = new WeakMap<Meter, Timers | undefined>();

export const SET_TIMEOUT = plain((meter, [callback, delay, ...args]) => {
  const timers = timersOf.get(meter);
  if (!timers) throw new TypeError('setTimeout works only inside new Promise(…). Use job.sleep("5s")');
  assertFunction(callback);
  meter.allocate(BYTES.branch);
  meter.spend(timers.pending.length);
  const dueMs = timers.nowMs + Math.max(0, Math.ceil(toNumber(meter, delay)) || 0);
  const place = timers.pending.findLastIndex((timer) => timer.dueMs <= dueMs) + 1;
  timers.pending.splice(place, 0, { id: ++timers.lastId, dueMs, run: apply(meter, callback, args) });
  return timers.lastId;
});

export const CLEAR_TIMEOUT = plain((meter, [id]) => {
  const timers = timersOf.get(meter);
  meter.spend(timers?.pending.length ?? 0);
  if (timers) timers.pending = timers.pending.filter((timer) => timer.id !== id);
});

/** `new Promise(executor)`. It runs the executor, and then sleeps from timer to timer until the promise is settled. */
function* execute(meter: Meter, executor: unknown): Resumption {
  assertFunction(executor);
  meter.allocate(2 * BYTES.function);
  meter.charge(20);
  let outcome: { value: unknown } | undefined;
  const settle = (make: (meter: Meter, value: unknown) => unknown): Callable =>
    plain((inner, [value]) => {
      outcome ??= { value: make(inner, value) };
    });
  const outer = timersOf.get(meter);
  const timers: Timers = { nowMs: 0, lastId: 0, pending: [] };
  timersOf.set(meter, timers);
  try {
    const result = call(meter, executor, undefined, [settle((_meter, value) => value), settle(rejectWith)]);
    if (result instanceof PendingCall) yield* result.steps;
    while (!outcome) {
      const timer = timers.pending.shift();
      if (!timer)
        throw new TypeError(
          "Nothing can settle this promise any more. Call resolve before its function ends, or from setTimeout",
        );
      yield* step(meter, "sleep", [timer.dueMs - timers.nowMs]);
      timers.nowMs = timer.dueMs;
      yield* timer.run;
    }
    return outcome.value;
  } catch (error) {
    meter.assertAlive();
    return outcome ? outcome.value : reject(meter, error);
  } finally {
    timersOf.set(meter, outer);
  }
}

export function newPromise(meter: Meter, [executor]: unknown[]): PendingCall {
  return new PendingCall(execute(meter, executor));
}

/** `Promise.reject`. */
export function rejectWith(meter: Meter, reason: unknown): Rejection {
  return reject(meter, new Thrown(reason, meter.line));
}
