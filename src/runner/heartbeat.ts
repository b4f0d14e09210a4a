const RUN = 0;
const BEATS = 1;

export const NO_RUN = 0;

/**
 * Shows whether a coroutine thread is alive and which run it is in. It is in shared memory, so it can be read while the
 * thread is blocked and after it has died. `run` is written several times for each step, so these are plain stores and
 * not a `LockFreeItem`.
 */
export class Heartbeat {
  readonly handle: SharedArrayBuffer;
  // Run numbers outgrow 32 bits within days.
  readonly #cells: Float64Array;

  constructor(handle = new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT)) {
    this.handle = handle;
    this.#cells = new Float64Array(handle);
  }

  /** The run whose code the thread is in, or `NO_RUN`. */
  get run(): number {
    return this.#cells[RUN] ?? NO_RUN;
  }

  set run(run: number) {
    this.#cells[RUN] = run;
  }

  /** A count that rises for as long as the thread's event loop is running. */
  get beats(): number {
    return this.#cells[BEATS] ?? 0;
  }

  /** Raises `beats`. Call it from a timer on the coroutine thread. */
  beat(): void {
    this.#cells[BEATS] = this.beats + 1;
  }
}
