import { EventEmitter } from "node:events";
import { disposedError, invalidArgument } from "../errors.js";

/** What a timer's `elapsed` listeners receive at each tick. */
export interface ElapsedEvent {
  /** When the tick happened. */
  signalTime: Date;
}

/** A periodic timer. Its ticks fall at `delay`, `delay + period`, `delay + 2 × period`… ms after `start`. */
export abstract class Timer extends EventEmitter<{ elapsed: [ElapsedEvent] }> {
  #periodMs: number;
  #running = false;
  #disposed = false;

  constructor(periodMs?: number) {
    super();
    this.#periodMs = periodMs === undefined ? 0 : checkPeriod(periodMs);
  }

  /** The time between ticks in milliseconds; 0 until one is given. */
  get period(): number {
    return this.#periodMs;
  }

  /** True from `start` until `stop`, `dispose` or its only tick. */
  get running(): boolean {
    return this.#running;
  }

  /** The ticks so far, over all starts. */
  abstract get timesRun(): number;

  /**
   * Starts or restarts the timer. The first tick comes after `delayMs`, which is one period unless given. With a period
   * of 0 and a delay, that tick is the only one.
   */
  start(periodMs: number = this.#periodMs, delayMs?: number): void {
    if (this.#disposed) throw disposedError(this.constructor.name);
    if (periodMs !== 0 || delayMs === undefined) checkPeriod(periodMs);
    const firstMs = delayMs === undefined ? periodMs : delayMs;
    if (!(Number.isFinite(firstMs) && firstMs >= 0)) {
      throw invalidArgument("A timer's delay", "0 or more milliseconds", delayMs);
    }
    this.stop();
    this.#periodMs = periodMs;
    this.arm(firstMs);
    this.#running = true;
  }

  /** Stops the ticks and keeps the listeners, so `start` can be called again. */
  stop(): void {
    if (!this.#running) return;
    this.#running = false;
    this.disarm();
  }

  /** Stops the timer and removes its listeners. A later `start` throws. */
  dispose(): void {
    this.stop();
    this.removeAllListeners();
    this.#disposed = true;
  }

  /** Tells the listeners of a tick. A timer with no period stops first, so that they can start it again. */
  protected elapse(signalTime: Date): void {
    if (this.#periodMs === 0) this.stop();
    this.emit("elapsed", { signalTime });
  }

  /** Schedules the first tick after `delayMs`, and one every `period` from then on. */
  protected abstract arm(delayMs: number): void;

  /** Cancels what `arm` scheduled. */
  protected abstract disarm(): void;
}

function checkPeriod(periodMs: number): number {
  if (Number.isFinite(periodMs) && periodMs > 0) return periodMs;
  throw invalidArgument("A timer's period", "more than 0 milliseconds", periodMs);
}

/** The first tick after `nowMs`, counted from one that was due: late ticks neither drift nor pile up. */
export function nextDue(dueMs: number, periodMs: number, nowMs: number): number {
  if (periodMs === 0) return Infinity;
  return dueMs + periodMs * (Math.floor((nowMs - dueMs) / periodMs) + 1);
}
