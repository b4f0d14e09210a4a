// The clock and its alarms, behind an interface so that tests can skip time.

export type CancelAlarm = () => void;

/** Time as the engine and the runner see it. */
export interface Clock {
  /** Gives milliseconds since the epoch. */
  now(): number;
  /** Gives milliseconds since some moment. Setting the clock does not change it. */
  monotonic(): number;
  /** Calls `callback` once, in a later event-loop iteration, when `now()` has reached `time`. */
  alarm(time: number, callback: () => void): CancelAlarm;
  /** Calls `callback` once after a short delay, which setting the clock does not change. */
  after(ms: number, callback: () => void): CancelAlarm;
}

// `setTimeout` fires at once beyond 2^31 − 1 ms, and does not follow the wall clock when that is set or the machine
// sleeps. A chain of short timeouts that each check the clock solves both.
const MAX_HOP_MS = 60_000;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  alarm(time: number, callback: () => void): CancelAlarm {
    const hop = (): NodeJS.Timeout => setTimeout(check, Math.min(Math.max(time - Date.now(), 0), MAX_HOP_MS));
    const check = (): void => {
      if (Date.now() >= time) callback();
      else timeout = hop();
    };
    let timeout = hop();
    return () => clearTimeout(timeout);
  },
  after(ms: number, callback: () => void): CancelAlarm {
    const timeout = setTimeout(callback, ms);
    return () => clearTimeout(timeout);
  },
};

/** One alarm that can be rescheduled. */
export class Alarm {
  readonly #clock: Clock;
  readonly #callback: () => void;
  #time = Infinity;
  #cancel: CancelAlarm | undefined;

  constructor(clock: Clock, callback: () => void) {
    this.#clock = clock;
    this.#callback = callback;
  }

  /** Replaces the time at which it fires. `Infinity` switches it off. */
  set(time: number): void {
    if (time === this.#time) return;
    this.#cancel?.();
    this.#time = time;
    this.#cancel = time === Infinity ? undefined : this.#clock.alarm(time, () => this.#fire());
  }

  #fire(): void {
    this.#time = Infinity;
    this.#callback();
  }
}
