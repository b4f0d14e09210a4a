// Measures how fast coroutines, async functions and Effection's tasks switch from one to the next.
import { once } from "node:events";
import { action, all, type Operation, run } from "effection";
import { Coroutine, CoroutineThread, invokeTaskAndWait, Step, type Steps } from "#src/concurrency/index.js";
import { perSecondSince } from "../harness/statistics.js";

const TASKS = 10_000;
const ITERATIONS = 200;
const EFFECTION_ITERATIONS = 20;
const BUSY_ITERATIONS = 5_000_000;

/** Counts switches between tasks, to check that nearly every iteration follows another task's. */
class SwitchCounter {
  #last = -1;
  #switches = 0;
  readonly #startMs = performance.now();

  /** Records that this task ran one iteration. */
  record(task: number): void {
    if (task !== this.#last) this.#switches++;
    this.#last = task;
  }

  /** Returns iterations a second, and throws if too few of them were switches. */
  rate(iterations: number): number {
    if (this.#switches < 0.99 * TASKS * iterations)
      throw new Error(`Only ${this.#switches} iterations were switches`);
    return perSecondSince(TASKS * iterations, this.#startMs);
  }
}

class Switcher extends Coroutine {
  constructor(
    readonly task: number,
    readonly counter: SwitchCounter,
  ) {
    super();
  }

  *run(): Steps {
    for (let i = 0; i < ITERATIONS; i++) {
      this.counter.record(this.task);
      yield Step.current;
    }
  }
}

class Busy extends Coroutine {
  *run(): Steps {
    for (let i = 0; i < BUSY_ITERATIONS; i++) yield Step.current;
  }
}

class Waiter extends Coroutine {
  *run(): Steps {
    yield* invokeTaskAndWait(new Promise(() => {}));
  }
}

async function cycleUntil(thread: CoroutineThread, condition: () => boolean): Promise<void> {
  thread.start();
  while (!condition()) await once(thread, "cycle");
}

/** Measures switches a second among coroutines. */
export async function switchCoroutines(): Promise<number> {
  const counter = new SwitchCounter();
  const thread = new CoroutineThread();
  for (let task = 0; task < TASKS; task++) thread.addCoroutine(new Switcher(task, counter));
  await cycleUntil(thread, () => thread.terminatedCoroutines === TASKS);
  return counter.rate(ITERATIONS);
}

async function asyncSwitcher(task: number, counter: SwitchCounter): Promise<void> {
  for (let i = 0; i < ITERATIONS; i++) {
    counter.record(task);
    await null;
  }
}

/** Measures switches a second among async functions. */
export async function switchAsyncFunctions(): Promise<number> {
  const counter = new SwitchCounter();
  await Promise.all(Array.from({ length: TASKS }, (_, task) => asyncSwitcher(task, counter)));
  return counter.rate(ITERATIONS);
}

/** An action that is resolved at once lets the others run, a little faster than `until` or `sleep(0)` do. */
function* effectionSwitcher(task: number, counter: SwitchCounter): Operation<void> {
  for (let i = 0; i < EFFECTION_ITERATIONS; i++) {
    counter.record(task);
    yield* action<void>(resolveAtOnce);
  }
}

function resolveAtOnce(resolve: () => void): () => void {
  resolve();
  return doNothing;
}

function doNothing(): void {}

/** Measures switches a second among Effection's tasks. */
export async function switchEffection(): Promise<number> {
  const counter = new SwitchCounter();
  await run(() => all(Array.from({ length: TASKS }, (_, task) => effectionSwitcher(task, counter))));
  return counter.rate(EFFECTION_ITERATIONS);
}

/** Measures the iterations a second of one busy coroutine, on a thread where `waiting` others wait. */
export async function busyBeside(waiting: number): Promise<number> {
  const thread = new CoroutineThread();
  const waiters = Array.from({ length: waiting }, () => new Waiter());
  for (const waiter of waiters) thread.addCoroutine(waiter);
  await cycleUntil(thread, () => waiters.at(-1)?.isReady !== true);
  // The first run is not timed: it pays for collecting the garbage from creating the waiters.
  thread.addCoroutine(new Busy());
  await cycleUntil(thread, () => thread.terminatedCoroutines === 1);
  const startMs = performance.now();
  thread.addCoroutine(new Busy());
  await cycleUntil(thread, () => thread.terminatedCoroutines === 2);
  const rate = perSecondSince(BUSY_ITERATIONS, startMs);
  thread.stop();
  return rate;
}
