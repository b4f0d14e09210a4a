import { Worker } from "node:worker_threads";
import { CounterInt64, type CounterInt64Handle } from "../shared/counter-int64.js";
import { Timer } from "./timer.js";

export interface TickerData {
  ticks: CounterInt64Handle;
  firstDueMs: number;
  periodMs: number;
}

/** A monotonic clock that, unlike `performance.now()`, is sure to have one origin for all threads. */
export function processClockMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/**
 * Ticks on a thread of its own, so `timesRun` advances while its owner is blocked. Listeners run on the
 * owner's event loop, once for each tick, as soon as it is free.
 *
 * @example
 * const timer = new ThreadingTimer(10);
 * timer.start();
 * while (timer.timesRun < 5) crunch();
 * timer.dispose();
 */
export class ThreadingTimer extends Timer {
  #earlierTicks = 0;
  /** Each start has a new thread and counter, so that ticks from a thread that is still ending are ignored. */
  #current: { worker: Worker; ticks: CounterInt64 } | undefined;

  get timesRun(): number {
    return this.#earlierTicks + Number(this.#current?.ticks.value ?? 0);
  }

  protected arm(delayMs: number): void {
    const ticks = new CounterInt64();
    const workerData: TickerData = {
      ticks: ticks.handle,
      firstDueMs: processClockMs() + delayMs,
      periodMs: this.period,
    };
    // It runs none of the program's code, so it needs none of its loaders or preloads.
    const worker = new Worker(new URL("./ticker-thread.js", import.meta.url), { workerData, execArgv: [] });
    worker.on("message", (timeMs: number) => {
      if (this.#current?.worker === worker) this.elapse(new Date(timeMs));
    });
    this.#current = { worker, ticks };
  }

  protected disarm(): void {
    this.#earlierTicks = this.timesRun;
    void this.#current?.worker.terminate();
    this.#current = undefined;
  }
}
