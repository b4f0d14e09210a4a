const ROUNDS = 7;

/** Does some work once and says how many operations a second it reached. */
export type Measurement = () => Promise<number>;

export interface Comparison {
  work: string;
  against: string;
  ours: Measurement;
  theirs: Measurement;
  /** The least ratio that passes. Without one the row is only reported. */
  target?: number;
}

export function perSecond(operations: number, startMs: number): number {
  return (operations * 1000) / (performance.now() - startMs);
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

function millions(rates: number[]): string {
  return `${(median(rates) / 1e6).toFixed(2)} M/s`;
}

/** Runs the two sides in turn, after one warm-up each, so that a noisy moment hits both. Prints a table row. */
export async function compare({ work, against, ours, theirs, target }: Comparison): Promise<boolean> {
  const ourRates: number[] = [];
  const theirRates: number[] = [];
  await ours();
  await theirs();
  for (let round = 0; round < ROUNDS; round++) {
    ourRates.push(await ours());
    theirRates.push(await theirs());
  }
  const ratios = ourRates.map((rate, round) => rate / (theirRates[round] ?? Number.NaN));
  const ratio = median(ratios);
  const passed = target === undefined || ratio >= target;
  const range = `${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)}`;
  const verdict = target === undefined ? "" : `${target}×${passed ? "" : " MISSED"}`;
  const cells = [work, millions(ourRates), against, millions(theirRates), `${ratio.toFixed(2)}× (${range})`];
  console.log(`| ${[...cells, verdict].join(" | ")} |`);
  return passed;
}
