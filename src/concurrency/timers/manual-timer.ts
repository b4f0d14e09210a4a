import { invalidArgument } from "../errors.js";
import { Timer } from "./timer.js";

/**
 * A timer for tests: its clock starts at the epoch and moves only when told to.
 *
 * @example
 * const timer = new ManualTimer(100);
 * timer.start();
 * timer.advance(250); // two ticks
 */
export class ManualTimer extends Timer {
  #timesRun = 0;
  #nowMs = 0;
  #dueMs = Number.POSITIVE_INFINITY;

  get timesRun(): number {
    return this.#timesRun;
  }

  /** Moves the clock forward, and emits every tick that falls due on the way. */
  advance(durationMs: number): void {
    if (!(Number.isFinite(durationMs) && durationMs >= 0)) {
      throw invalidArgument("durationMs", "0 or more milliseconds", durationMs);
    }
    const endMs = this.#nowMs + durationMs;
    while (this.#dueMs <= endMs) this.tick();
    this.#nowMs = Math.max(this.#nowMs, endMs);
  }

  /** Moves the clock to the next tick and emits it. Does nothing unless the timer is running. */
  tick(): void {
    if (!this.running) return;
    this.#nowMs = this.#dueMs;
    this.#dueMs += this.period;
    this.#timesRun++;
    this.elapse(new Date(this.#nowMs));
  }

  protected arm(delayMs: number): void {
    this.#dueMs = this.#nowMs + delayMs;
  }

  protected disarm(): void {
    this.#dueMs = Number.POSITIVE_INFINITY;
  }
}
