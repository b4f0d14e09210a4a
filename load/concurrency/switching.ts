import { once } from "node:events";
import { action, all, type Operation, run } from "effection";
import { Coroutine, CoroutineThread, invokeTaskAndWait, Step, type Steps } from "#src/concurrency/index.js";
import { perSecond } from "./compare.js";

const TASKS = 10_000;
const TURNS = 200;
const EFFECTION_TURNS = 20;
const BUSY_TURNS = 5_000_000;

/** Proves that a contender really switches: nearly every turn must follow another task's. */
class Turns {
  #last = -1;
  #switches = 0;
  readonly #startMs = performance.now();

  take(task: number): void {
    if (task !== this.#last) this.#switches++;
    this.#last = task;
  }

  rate(turnsEach: number): number {
    if (this.#switches < 0.99 * TASKS * turnsEach)
      throw new Error(`Only ${this.#switches} turns were switches`);
    return perSecond(TASKS * turnsEach, this.#startMs);
  }
}

class Switcher extends Coroutine {
  constructor(
    readonly task: number,
    readonly turns: Turns,
  ) {
    super();
  }

  *run(): Steps {
    for (let turn = 0; turn < TURNS; turn++) {
      this.turns.take(this.task);
      yield Step.current;
    }
  }
}

class Busy extends Coroutine {
  *run(): Steps {
    for (let turn = 0; turn < BUSY_TURNS; turn++) yield Step.current;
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

export async function switchCoroutines(): Promise<number> {
  const turns = new Turns();
  const thread = new CoroutineThread();
  for (let task = 0; task < TASKS; task++) thread.addCoroutine(new Switcher(task, turns));
  await cycleUntil(thread, () => thread.terminatedCoroutines === TASKS);
  return turns.rate(TURNS);
}

async function asyncSwitcher(task: number, turns: Turns): Promise<void> {
  for (let turn = 0; turn < TURNS; turn++) {
    turns.take(task);
    await null;
  }
}

export async function switchAsyncFunctions(): Promise<number> {
  const turns = new Turns();
  await Promise.all(Array.from({ length: TASKS }, (_, task) => asyncSwitcher(task, turns)));
  return turns.rate(TURNS);
}

/** An action that is resolved at once lets the others run, a little faster than `until` or `sleep(0)` do. */
function* effectionSwitcher(task: number, turns: Turns): Operation<void> {
  for (let turn = 0; turn < EFFECTION_TURNS; turn++) {
    turns.take(task);
    yield* action<void>(resolveAtOnce);
  }
}

function resolveAtOnce(resolve: () => void): () => void {
  resolve();
  return doNothing;
}

function doNothing(): void {}

export async function switchEffection(): Promise<number> {
  const turns = new Turns();
  await run(() => all(Array.from({ length: TASKS }, (_, task) => effectionSwitcher(task, turns))));
  return turns.rate(EFFECTION_TURNS);
}

/** The turns a second of one busy coroutine on a thread where `waiting` others wait. */
export async function busyBeside(waiting: number): Promise<number> {
  const thread = new CoroutineThread();
  const waiters = Array.from({ length: waiting }, () => new Waiter());
  for (const waiter of waiters) thread.addCoroutine(waiter);
  await cycleUntil(thread, () => waiters.at(-1)?.isReady !== true);
  // The first run is not timed: it shares the collector with the making of the waiters.
  thread.addCoroutine(new Busy());
  await cycleUntil(thread, () => thread.terminatedCoroutines === 1);
  const startMs = performance.now();
  thread.addCoroutine(new Busy());
  await cycleUntil(thread, () => thread.terminatedCoroutines === 2);
  const rate = perSecond(BUSY_TURNS, startMs);
  thread.stop();
  return rate;
}
