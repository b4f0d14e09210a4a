// Tracks whose code a coroutine thread is running, so that a block, an exit or an uncaught error can be traced to a
// job.
//
// While the runner itself calls into a job, that costs two memory writes. *Following* a job into its callbacks and past
// its `await`s takes async hooks, which slow every promise on the thread. So following has a budget, and is switched
// off on a thread that makes more promises than that. If the thread then dies, its jobs become suspects, and are run
// again on a thread that follows them whatever it costs.
import { createHook, executionAsyncResource } from "node:async_hooks";
import { Heartbeat, NO_RUN } from "./heartbeat.js";

/** Promises, timers and other resources a second. Following so many takes under 1% of a core. */
const BUDGET_PER_SECOND = 100_000;
const COOL_OFF_MS = 60_000;

const OWNER = Symbol("run");

interface Resource {
  [OWNER]?: number;
}

export class Tracker {
  readonly #heartbeat: Heartbeat;
  readonly #hook = createHook({
    init: (_id, _type, _trigger, resource: Resource) => {
      this.#made++;
      resource[OWNER] = this.#heartbeat.run;
    },
    before: () => {
      this.#heartbeat.run = this.ownerOf(executionAsyncResource());
    },
  });
  #newestRun = NO_RUN;
  /** Runs with a higher number have been followed all their lives. Infinite while none is followed. */
  #followsAfter = Infinity;
  /** Until then the budget is not looked at: following stays on, or stays off. */
  #fixedUntil = 0;
  #made = 0;

  constructor(heartbeat = new Heartbeat()) {
    this.#heartbeat = heartbeat;
  }

  /** The run whose code the thread is in, or `NO_RUN`. */
  get currentRun(): number {
    return this.#heartbeat.run;
  }

  /** Marks the thread as running this run's code. Call it before calling into a job. */
  enter(run: number): void {
    this.#heartbeat.run = run;
    if (run > this.#newestRun) this.#newestRun = run;
  }

  /** Marks the thread as running no job's code. */
  leave(): void {
    this.#heartbeat.run = NO_RUN;
  }

  /** Calls `action` as this run's code, whichever run's code the thread is in before and after. */
  within(run: number, action: () => void): void {
    const outer = this.#heartbeat.run;
    this.enter(run);
    action();
    this.#heartbeat.run = outer;
  }

  /** Gives the run that made a promise or another async resource, or `NO_RUN`. */
  ownerOf(resource: object): number {
    return (resource as Resource)[OWNER] ?? NO_RUN;
  }

  /** Whether the run has been followed since it was loaded. If so, a callback that has no owner is not its own. */
  hasFollowed(run: number): boolean {
    return run > this.#followsAfter;
  }

  /** Follows jobs from now on, and for `regardlessMs` whatever it costs. */
  follow(regardlessMs = 0): void {
    this.#fixedUntil = performance.now() + regardlessMs;
    this.#followsAfter = Math.min(this.#followsAfter, this.#newestRun);
    this.#hook.enable();
  }

  /** Switches following off for a while if it is over budget, and otherwise on. Call it every `periodMs`. */
  keepToBudget(periodMs: number): void {
    const isOver = this.#made > (BUDGET_PER_SECOND * periodMs) / 1000;
    this.#made = 0;
    if (performance.now() < this.#fixedUntil) return;
    if (!isOver) {
      this.follow();
      return;
    }
    this.#hook.disable();
    this.#followsAfter = Infinity;
    this.#fixedUntil = performance.now() + COOL_OFF_MS;
    this.leave();
  }
}
