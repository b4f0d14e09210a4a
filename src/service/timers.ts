import { SystemTimer, type Timer } from "../concurrency/index.js";
import type { TimerStats } from "../model/stats.js";

/** The service's periodic duties, by name. */
export class Timers {
  readonly #timers = new Map<string, Timer>();

  every(name: string, periodMs: number, action: () => void): void {
    const timer = new SystemTimer(periodMs);
    timer.on("elapsed", action);
    timer.start();
    this.#timers.set(name, timer);
  }

  stats(): TimerStats[] {
    return [...this.#timers].map(([name, { period, running, timesRun }]) => ({
      name,
      period,
      running,
      timesRun,
    }));
  }

  stop(): void {
    for (const timer of this.#timers.values()) timer.stop();
  }
}
