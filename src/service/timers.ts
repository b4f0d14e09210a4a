import { SystemTimer, type Timer } from "../concurrency/index.js";
import type { TimerStats } from "../model/stats.js";

/** One thread's periodic timers, by the names under which `/stats` lists them. */
export class Timers {
  readonly #timers = new Map<string, Timer>();
  readonly #onChange: (stats: TimerStats[]) => void;

  /** `onChange` is called whenever a timer starts or ticks, to publish the figures to another thread. */
  constructor(onChange: (stats: TimerStats[]) => void = () => {}) {
    this.#onChange = onChange;
  }

  /** Starts a timer that calls `action` until `stop`. */
  every(name: string, periodMs: number, action: () => void): void {
    const timer = new SystemTimer(periodMs);
    timer.on("elapsed", action);
    timer.on("elapsed", () => this.#onChange(this.stats()));
    timer.start();
    this.#timers.set(name, timer);
    this.#onChange(this.stats());
  }

  /** Gives each timer's period and how often it has run. */
  stats(): TimerStats[] {
    return [...this.#timers].map(([name, { period, running, timesRun }]) => ({
      name,
      period,
      running,
      timesRun,
    }));
  }

  /** Stops every timer. They stay listed in `stats`. */
  stop(): void {
    for (const timer of this.#timers.values()) timer.stop();
  }
}
