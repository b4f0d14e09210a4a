// Runs a program's concurrent branches: `job.all`, `race`, `map` and `shield`, and `Promise.allSettled`.
import { BYTES } from "./budgets.js";
import { apply, assertFunction } from "./calls.js";
import { copy, makeError } from "./copy.js";
import { caught, toHost } from "./exceptions.js";
import { Thrown } from "./failures.js";
import type { Branch, ProgramHost, Steps } from "./host.js";
import { toArray } from "./iterate.js";
import { Meter } from "./meter.js";
import { inHost } from "./steps.js";
import {
  awaitValue,
  Callable,
  define,
  describe,
  PendingCall,
  Rejection,
  type Resumption,
  typeOf,
} from "./values.js";

/** How many calls a branch counts as. It runs inside the host's own frames, so it takes much more stack than one. */
const BRANCH_DEPTH = 10;
const BRANCH_OPERATIONS = 100;

type BranchBody = (meter: Meter) => Resumption;

function* branch(parent: Meter, work: BranchBody): Branch<unknown> {
  const meter = new Meter(parent.execution);
  meter.line = parent.line;
  meter.enter(parent.depth + BRANCH_DEPTH);
  try {
    const result = awaitValue(meter, yield* work(meter));
    meter.report();
    return result;
  } catch (error) {
    meter.report();
    throw toHost(meter, error);
  }
}

/** Runs `count` branches in the host. Their results are the program's own values and come back as they are. */
function* fork<T>(
  meter: Meter,
  count: number,
  start: (host: ProgramHost) => Steps<unknown, T>,
): Resumption<T> {
  meter.allocate((count + 1) * BYTES.branch);
  meter.spend((count + 1) * BRANCH_OPERATIONS);
  const { steps } = meter.execution;
  try {
    return yield* inHost(meter, start);
  } finally {
    meter.assertAlive();
    if (meter.execution.steps > steps) meter.renewBudget();
  }
}

/** Evaluates an item of `job.all`, which the compiler wrapped in a function. If it gives a function, calls that too. */
function* runItem(meter: Meter, item: unknown): Resumption {
  const value = typeOf(item) === "function" ? yield* apply(meter, item, []) : item;
  return typeOf(value) === "function" ? yield* apply(meter, value, []) : value;
}

function* outcome(meter: Meter, item: unknown): Resumption {
  try {
    return { status: "fulfilled", value: awaitValue(meter, yield* runItem(meter, item)) };
  } catch (error) {
    const { value } = caught(meter, error);
    return { status: "rejected", reason: value };
  }
}

function branchesOf(meter: Meter, items: unknown[], run: typeof runItem): Branch<unknown>[] {
  return items.map((item) => branch(meter, (inner) => run(inner, item)));
}

export function* all(meter: Meter, list: unknown, run = runItem): Resumption {
  const items = toArray(meter, list);
  for (const item of items) if (item instanceof Rejection) meter.execution.unhandled?.delete(item);
  return [...(yield* fork(meter, items.length, (host) => host.all(branchesOf(meter, items, run))))];
}

export function allSettled(meter: Meter, list: unknown): Resumption {
  return all(meter, list, outcome);
}

/** `Promise.any`. It waits for every branch, and then gives the first in the list that succeeded. */
export function* any(meter: Meter, list: unknown): Resumption {
  const outcomes = (yield* allSettled(meter, list)) as { value?: unknown; reason?: unknown }[];
  const success = outcomes.find((one) => "value" in one);
  if (success) return success.value;
  const error = makeError(meter, "AggregateError", "All promises were rejected");
  define(
    error,
    "errors",
    outcomes.map(({ reason }) => reason),
    false,
  );
  throw Object.assign(new Thrown(error, meter.line), { isFromStep: true });
}

export function race(meter: Meter, list: unknown): Resumption {
  const items = toArray(meter, list);
  if (items.some((item) => typeOf(item) !== "function")) {
    throw new TypeError(
      "These steps ran before the race began. Write them inside race([…]), or list functions",
    );
  }
  return fork(meter, items.length, (host) => host.race(branchesOf(meter, items, runItem)));
}

export function* map(meter: Meter, [list, callback, options]: unknown[]): Resumption {
  const items = toArray(meter, list);
  assertFunction(callback);
  const start = (index: number): Branch<unknown> =>
    branch(meter, (inner) => apply(inner, callback, [items[index], index]));
  const settings = copy(meter, options);
  return [...(yield* fork(meter, items.length, (host) => host.map([...items.keys()], start, settings)))];
}

export function shield(meter: Meter, body: unknown): Resumption {
  if (typeOf(body) !== "function") throw new TypeError("job.shield takes a function: job.shield(() => …)");
  return fork(meter, 1, (host) => host.shield(() => branch(meter, (inner) => apply(inner, body, []))));
}

/** `items.map(callback)` inside `job.all(…)`: one function for each call that it would have made. */
export function deferMap(meter: Meter, items: unknown, callback: unknown): Callable[] {
  if (!Array.isArray(items)) throw new TypeError(`Expected an array to map over, not ${describe(items)}`);
  assertFunction(callback);
  meter.reserveItems(items.length);
  meter.allocate(items.length * BYTES.function);
  return items.map(
    (item, index) =>
      new Callable({ call: (inner) => new PendingCall(apply(inner, callback, [item, index, items])) }),
  );
}
