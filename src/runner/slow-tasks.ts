import type { Clock } from "../platform/clock.js";

const SLOW_MS = 1000;

/** An attempt, as a member of the list. */
export interface Timed {
  /** Set while it is in the list. */
  place?: { since: number; earlier: Timed | undefined; later: Timed | undefined };
  /** Called once it has run for a second. */
  onSlow(ranMs: number): void;
}

/**
 * Finds the attempts on one thread that have run for a second. They are linked in the order of their start, under one
 * timer, since a timer for each would cost a short task more than all else.
 */
export class SlowTasks {
  readonly #clock: Clock;
  #oldest: Timed | undefined;
  #newest: Timed | undefined;
  #hasTimer = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Starts to time an attempt. */
  add(attempt: Timed): void {
    attempt.place = { since: this.#clock.monotonic(), earlier: this.#newest, later: undefined };
    if (this.#newest?.place) this.#newest.place.later = attempt;
    else this.#oldest = attempt;
    this.#newest = attempt;
    if (!this.#hasTimer) this.#lookIn(SLOW_MS);
  }

  /** Stops timing an attempt, if it is timed. */
  remove(attempt: Timed): void {
    if (!attempt.place) return;
    const { earlier, later } = attempt.place;
    attempt.place = undefined;
    if (earlier?.place) earlier.place.later = later;
    else this.#oldest = later;
    if (later?.place) later.place.earlier = earlier;
    else this.#newest = earlier;
  }

  #lookIn(ms: number): void {
    this.#hasTimer = true;
    this.#clock.after(ms, () => {
      this.#hasTimer = false;
      for (let attempt = this.#oldest; attempt?.place; attempt = this.#oldest) {
        const ranMs = this.#clock.monotonic() - attempt.place.since;
        if (ranMs < SLOW_MS) {
          this.#lookIn(Math.ceil(SLOW_MS - ranMs));
          return;
        }
        this.remove(attempt);
        attempt.onSlow(ranMs);
      }
    });
  }
}
