export interface DurationSummary {
  count: number;
  p50: number;
  p90: number;
  p99: number;
  max: number;
  sum: number;
}

// Buckets grow by a sixteenth of an octave from one microsecond, which puts a percentile within 2.2% of
// the truth, and reach to beyond a year.
const PER_OCTAVE = 16;
const BUCKETS = 45 * PER_OCTAVE;
const SUM = BUCKETS;
const MAX = BUCKETS + 1;

/** A histogram of durations in shared memory. One thread records, without atomics; any may read, a moment behind. */
export class Histogram {
  readonly handle: SharedArrayBuffer;
  readonly #cells: Float64Array;

  constructor(handle: SharedArrayBuffer = new SharedArrayBuffer((MAX + 1) * Float64Array.BYTES_PER_ELEMENT)) {
    this.handle = handle;
    this.#cells = new Float64Array(handle);
  }

  /** Adds one duration. Only one thread may call this. */
  record(ms: number): void {
    const bucket = ms <= 0.001 ? 0 : Math.min(Math.round(Math.log2(ms * 1000) * PER_OCTAVE), BUCKETS - 1);
    this.#cells[bucket] = this.#at(bucket) + 1;
    this.#cells[SUM] = this.#at(SUM) + Math.max(ms, 0);
    if (ms > this.#at(MAX)) this.#cells[MAX] = ms;
  }

  /** Summarises the durations of several threads as one. */
  static summarize(histograms: readonly Histogram[]): DurationSummary {
    const total = (cell: number): number => histograms.reduce((sum, each) => sum + each.#at(cell), 0);
    const buckets = Array.from({ length: BUCKETS }, (_, bucket) => total(bucket));
    const count = buckets.reduce((sum, size) => sum + size, 0);
    const max = Math.max(0, ...histograms.map((each) => each.#at(MAX)));
    const round = (ms: number): number => Math.round(ms * 1000) / 1000;

    const percentile = (share: number): number => {
      let seen = 0;
      const bucket = buckets.findIndex((size) => {
        seen += size;
        return seen >= count * share;
      });
      return bucket === 0 ? 0 : round(Math.min(2 ** (bucket / PER_OCTAVE) / 1000, max));
    };
    const [p50, p90, p99] = [percentile(0.5), percentile(0.9), percentile(0.99)];
    return { count, p50, p90, p99, max: round(max), sum: round(total(SUM)) };
  }

  #at(cell: number): number {
    return this.#cells[cell] ?? 0;
  }
}
