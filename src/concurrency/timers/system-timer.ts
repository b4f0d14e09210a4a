import { nextDue, Timer } from "./timer.js";

/** `setTimeout` fires at once when asked for more, so a longer wait is made of several. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/**
 * Ticks on the event loop, which it keeps alive while it runs. Ticks that fall due while the loop is
 * blocked become one.
 *
 * @example
 * const timer = new SystemTimer(1000);
 * timer.on("elapsed", ({ signalTime }) => console.log(signalTime));
 * timer.start();
 */
export class SystemTimer extends Timer {
  #timesRun = 0;
  #dueMs = 0;
  #timeout: NodeJS.Timeout | undefined;

  get timesRun(): number {
    return this.#timesRun;
  }

  protected arm(delayMs: number): void {
    const nowMs = performance.now();
    this.#dueMs = nowMs + delayMs;
    this.#sleep(nowMs);
  }

  protected disarm(): void {
    clearTimeout(this.#timeout);
  }

  #sleep(nowMs: number): void {
    const waitMs = Math.min(Math.ceil(this.#dueMs - nowMs), MAX_TIMEOUT_MS);
    this.#timeout = setTimeout(() => this.#wake(), waitMs);
  }

  #wake(): void {
    const nowMs = performance.now();
    const due = nowMs >= this.#dueMs;
    if (due) this.#dueMs = nextDue(this.#dueMs, this.period, nowMs);
    // Before the listeners, so that they may stop or restart the timer, or throw.
    this.#sleep(nowMs);
    if (!due) return;
    this.#timesRun++;
    this.elapse(new Date());
  }
}
