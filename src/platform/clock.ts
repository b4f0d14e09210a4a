export type CancelAlarm = () => void;

/** Time as the engine and the runner see it, in milliseconds since the epoch. Tests pass one that skips. */
export interface Clock {
  now(): number;
  /** Calls `ring` once, on a later turn of the event loop, when `now()` has reached `time`. */
  alarm(time: number, ring: () => void): CancelAlarm;
}

// `setTimeout` fires at once beyond 2^31 − 1 ms, and does not follow the wall clock when that is set or
// the machine sleeps. Short hops that each look at the clock again solve both.
const MAX_HOP_MS = 60_000;

export const systemClock: Clock = {
  now: () => Date.now(),
  alarm(time: number, ring: () => void): CancelAlarm {
    const hop = (): NodeJS.Timeout => setTimeout(check, Math.min(Math.max(time - Date.now(), 0), MAX_HOP_MS));
    const check = (): void => {
      if (Date.now() >= time) ring();
      else timeout = hop();
    };
    let timeout = hop();
    return () => clearTimeout(timeout);
  },
};

/** One alarm that can be moved. */
export class Alarm {
  readonly #clock: Clock;
  readonly #ring: () => void;
  #time = Infinity;
  #cancel: CancelAlarm | undefined;

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  /** `Infinity` switches it off. */
  set(time: number): void {
    if (time === this.#time) return;
    this.#cancel?.();
    this.#time = time;
    this.#cancel = time === Infinity ? undefined : this.#clock.alarm(time, () => this.#fire());
  }

  #fire(): void {
    this.#time = Infinity;
    this.#ring();
  }
}
