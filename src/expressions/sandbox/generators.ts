// A program's generators. The body of one is a native generator that yields two kinds of thing: what the host's steps
// yield, which is passed on, and a `Yielded` for each `yield` of the program's.

import { BYTES } from "./budgets.js";
import { finish } from "./calls.js";
import { Thrown } from "./failures.js";
import { iterate, toArray } from "./iterate.js";
import { boxMembers, each } from "./members/table.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import { reject } from "./promises.js";
import { giveWay } from "./steps.js";
import { awaitValue, Box, type BoxKind, type Native, PendingCall, type Resumption, unbox } from "./values.js";

class Yielded {
  readonly value: unknown;
  /** The only branch that may resume the generator, if there is such a one. */
  readonly boundTo: Meter | undefined;

  constructor(value: unknown, boundTo: Meter | undefined) {
    this.value = value;
    this.boundTo = boundTo;
  }
}

interface State {
  readonly body: Resumption;
  readonly isAsync: boolean;
  phase: "suspended" | "running" | "done";
  boundTo?: Meter;
}

type Mode = "next" | "throw" | "return";
type Result = { value: unknown; done: boolean };
/**
 * Tells a generator's code which branch resumed it, and so pays for it from now on. A `yield` inside a larger
 * expression has none: `f(yield)` has already picked the meter that `f` will run on.
 */
type MoveTo = (meter: Meter) => void;

/** `yield value`. It is resumed twice: first with the meter, so that even a `throw` or `return` finds it in place. */
export function* suspend(meter: Meter, value: unknown, moveTo?: MoveTo): Resumption {
  const yielded = new Yielded(value, moveTo ? undefined : meter);
  meter.depth--;
  const resumer = (yield yielded) as Meter;
  moveTo?.(resumer);
  resumer.enter();
  return yield yielded;
}

/** Runs a body, with any steps in it, until it yields or ends. */
function* advance(body: Resumption, mode: Mode, sent: unknown): Resumption {
  const cut = (result: IteratorResult<unknown>): IteratorResult<unknown> =>
    result.value instanceof Yielded ? { value: result.value, done: true } : result;
  let isFirst = true;
  const steps: IterableIterator<unknown> = {
    [Symbol.iterator]: () => steps,
    next(value: unknown) {
      if (!isFirst) return cut(body.next(value));
      isFirst = false;
      return cut(body[mode](sent));
    },
    throw: (error) => cut(body.throw(error)),
    return: (value) => cut(body.return(value)),
  };
  return yield* steps;
}

function* resume(meter: Meter, state: State, mode: Mode, sent?: unknown): Resumption<Result> {
  meter.assertAlive();
  meter.charge(PRICES.resume);
  if (state.phase === "running") throw new TypeError("Generator is already running");
  if (state.phase === "done") {
    if (mode === "throw") throw sent;
    return { value: mode === "return" ? sent : undefined, done: true };
  }
  if (state.boundTo && state.boundTo !== meter)
    throw new TypeError(
      "Another branch left this generator at a yield inside an expression. Write const value = yield …",
    );
  state.phase = "running";
  let outcome: unknown;
  try {
    state.body.next(meter);
    outcome = yield* advance(state.body, mode, sent);
  } finally {
    state.phase = outcome instanceof Yielded ? "suspended" : "done";
  }
  if (!(outcome instanceof Yielded))
    return { value: state.isAsync ? awaitValue(meter, outcome) : outcome, done: true };
  state.boundTo = outcome.boundTo;
  return { value: outcome.value, done: false };
}

function* method(meter: Meter, state: State, mode: Mode, sent: unknown): Resumption {
  meter.allocate(BYTES.header + 2 * BYTES.item);
  try {
    return yield* resume(meter, state, mode, mode === "throw" ? new Thrown(sent, meter.line) : sent);
  } catch (error) {
    if (state.isAsync) return reject(meter, error);
    throw error;
  }
}

const KIND: BoxKind<State> = {
  name: "Generator",
  members: boxMembers(
    () => KIND,
    each(
      "next throw return",
      (mode) =>
        (meter: Meter, state: State, [sent]: unknown[]) =>
          new PendingCall(method(meter, state, mode as Mode, sent)),
    ),
  ),
  // For a built-in that cannot wait.
  items(meter, state) {
    const now = (mode: Mode): IteratorResult<unknown> =>
      finish(meter, new PendingCall(resume(meter, state, mode))) as IteratorResult<unknown>;
    return { [Symbol.iterator]: () => ({ next: () => now("next"), return: () => now("return") }) };
  },
};

/**
 * Makes a generator function of its code, which suspends once as soon as it has bound its parameters. A suspended
 * generator keeps its whole frame, where each of its `nodes` may have a variable or two.
 */
export function generatorFunction(
  code: (meter: Meter, self: unknown, args: unknown[]) => Resumption,
  isAsync: boolean,
  nodes: number,
): (...call: Parameters<Native>) => Resumption {
  return function* (meter, self, args) {
    meter.allocate(3 * BYTES.function + (2 * nodes + args.length) * BYTES.item);
    meter.charge(2 * PRICES.resume);
    const body = code(meter, self, args);
    yield* advance(body, "next", undefined);
    return new Box<State>(KIND, { body, isAsync, phase: "suspended" });
  };
}

/** Ends a generator that was left before its end, which runs its `finally` blocks. Any other value needs nothing. */
export function* close(meter: Meter, source: unknown, hasFailed = false): Resumption<void> {
  const state = unbox(KIND, source);
  try {
    if (state?.phase === "suspended") yield* resume(meter, state, "return");
  } catch (error) {
    meter.assertAlive();
    // The error that ended the loop comes first.
    if (!hasFailed) throw error;
  }
}

/** `yield* source`. */
export function* delegate(start: Meter, source: unknown, moveTo?: MoveTo): Resumption {
  let meter = start;
  const follow: MoveTo | undefined =
    moveTo &&
    ((resumer) => {
      meter = resumer;
      moveTo(resumer);
    });
  const state = unbox(KIND, source);
  if (!state) {
    for (const item of iterate(meter, source)) yield* suspend(meter, item, follow);
    return undefined;
  }
  try {
    let result = yield* resume(meter, state, "next");
    while (!result.done) {
      let mode: Mode = "next";
      let sent: unknown;
      try {
        sent = yield* suspend(meter, result.value, follow);
      } catch (error) {
        [mode, sent] = ["throw", error];
      }
      result = yield* resume(meter, state, mode, sent);
    }
    return result.value;
  } finally {
    yield* close(meter, source);
  }
}

/** What `pull` gives after the last item. Only generated code sees it. */
export const END = Symbol("end");

const ENDLESS: Iterable<unknown> = {
  [Symbol.iterator]: () => ({ next: () => ({ value: undefined, done: false }) }),
};

/** What a loop runs over. For a generator it never ends, and each turn waits for `pull`. */
export function turns(meter: Meter, source: unknown): Iterable<unknown> {
  meter.charge(PRICES.iterator);
  return unbox(KIND, source) ? ENDLESS : iterate(meter, source);
}

function* nextItem(meter: Meter, state: State): Resumption {
  if (meter.isDue) yield* giveWay(meter);
  const { value, done } = yield* resume(meter, state, "next");
  return done ? END : value;
}

/** The item of a loop's turn, or a `PendingCall` for it. */
export function pull(meter: Meter, source: unknown, turn: unknown): unknown {
  const state = unbox(KIND, source);
  return state ? new PendingCall(nextItem(meter, state)) : turn;
}

export const isGenerator = (value: unknown): boolean => unbox(KIND, value) !== undefined;

/** As `toArray`, but a generator may run steps and give way. */
export function* collect(meter: Meter, source: unknown, limit = Infinity): Resumption<unknown[]> {
  meter.charge(PRICES.iterator);
  const state = unbox(KIND, source);
  if (!state) return toArray(meter, source, limit);
  const items: unknown[] = [];
  meter.reserveItems(0);
  while (items.length < limit) {
    const item = yield* nextItem(meter, state);
    if (item === END) break;
    meter.reserveItems(1, items);
    items.push(item);
  }
  yield* close(meter, source);
  return items;
}
