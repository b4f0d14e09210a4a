/** Knows for each origin how long its requests in flight may yet take, and so how long connecting to it may. */
export class Deadlines {
  readonly #origins = new Map<string, { requests: number; latest: number }>();

  /** Counts a request that ends by `deadline`, in `performance.now()` time, for as long as `send` takes. */
  async during<Result>(origin: string, deadline: number, send: () => Promise<Result>): Promise<Result> {
    const entry = this.#origins.get(origin) ?? { requests: 0, latest: 0 };
    entry.requests++;
    entry.latest = Math.max(entry.latest, deadline);
    this.#origins.set(origin, entry);
    try {
      return await send();
    } finally {
      if (--entry.requests === 0) this.#origins.delete(origin);
    }
  }

  /** The milliseconds until the origin's latest deadline. */
  timeLeft(origin: string): number {
    return Math.max((this.#origins.get(origin)?.latest ?? 0) - performance.now(), 0);
  }
}
