// Computes medians, means and rates.

/** The middle value; of an even number of values, the higher of the middle two. */
export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** The arithmetic mean. */
export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** The rate of `count` operations in `ms`, rounded to a whole number. */
export function perSecond(count: number, ms: number): number {
  return Math.round((count / ms) * 1000);
}

/** The rate of `count` operations since `startMs`, a value of `performance.now()`. */
export function perSecondSince(count: number, startMs: number): number {
  return (count * 1000) / (performance.now() - startMs);
}
