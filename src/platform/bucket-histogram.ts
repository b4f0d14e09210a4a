/** The buckets' upper bounds, in seconds. One more bucket takes all that is longer. */
export const BUCKET_BOUNDS = [
  0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, 7200, 86_400,
];

const SUM = BUCKET_BOUNDS.length + 1;

/**
 * A histogram of durations as Prometheus has them, in shared memory. It has few buckets, so that there can be one for
 * each type and route. One thread records, without atomics; any may read, a moment behind.
 */
export class BucketHistogram {
  readonly handle: SharedArrayBuffer;
  readonly #cells: Float64Array;

  constructor(handle: SharedArrayBuffer = new SharedArrayBuffer((SUM + 1) * Float64Array.BYTES_PER_ELEMENT)) {
    this.handle = handle;
    this.#cells = new Float64Array(handle);
  }

  /** Adds one duration. Only one thread may call this. */
  record(ms: number): void {
    const seconds = Math.max(ms, 0) / 1000;
    let bucket = 0;
    while (seconds > (BUCKET_BOUNDS[bucket] ?? Infinity)) bucket++;
    this.#cells[bucket] = this.#at(bucket) + 1;
    this.#cells[SUM] = this.#at(SUM) + seconds;
  }

  /** Adds histograms up. `counts` has how many durations are within each bound, and last how many there are in all. */
  static total(histograms: readonly BucketHistogram[]): { counts: number[]; seconds: number } {
    const total = (cell: number): number => histograms.reduce((sum, each) => sum + each.#at(cell), 0);
    const counts: number[] = [];
    for (let bucket = 0; bucket < SUM; bucket++) counts.push((counts.at(-1) ?? 0) + total(bucket));
    return { counts, seconds: total(SUM) };
  }

  #at(cell: number): number {
    return this.#cells[cell] ?? 0;
  }
}
