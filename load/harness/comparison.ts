// Compares two sides in alternating rounds, and prints the result as a row of a table.

import { describeTarget, meetsTarget, printTableRow, type Target } from "./report.js";
import { alternate, type Measurement, type Rounds } from "./rounds.js";
import { median } from "./statistics.js";
import type { Action } from "./suite.js";

export const COMPARISON_COLUMNS = ["Work", "Stepwell", "Against", "Its figure", "Ratio", "Target"];

const IN_PROCESS_ROUNDS = 7;

/** Two ways to do the same work. `Side` says how one of them is measured. */
export interface Comparison<Side = Measurement> {
  work: string;
  /** The name of the other side. */
  against: string;
  ours: Side;
  theirs: Side;
  /** For the median of the rounds' ratios. Without one, the row is only reported. */
  target?: Target;
}

function formatFigure(value: number): string {
  return value >= 100 ? Math.round(value).toLocaleString("en") : value.toFixed(2);
}

function formatMedianAndRange(values: number[]): string {
  const range = `${formatFigure(Math.min(...values))}–${formatFigure(Math.max(...values))}`;
  return `${formatFigure(median(values))} (${range})`;
}

function formatMillions(rates: number[]): string {
  return `${(median(rates) / 1e6).toFixed(2)} M/s`;
}

/** Runs a warm-up round and then `rounds` more, prints the row, and fails the run if it misses its target. */
export async function compare(
  { work, against, ours, theirs, target }: Comparison,
  rounds: number,
  format: (figures: number[]) => string = formatMedianAndRange,
): Promise<Rounds> {
  const result = await alternate(ours, theirs, { rounds, warmUp: true });
  const cells = [
    work,
    format(result.ours),
    against,
    format(result.theirs),
    formatMedianAndRange(result.ratios),
  ];
  printTableRow(
    [...cells, target ? describeTarget(target) : ""],
    !target || meetsTarget(median(result.ratios), target),
  );
  return result;
}

/** Makes a row that compares two rates measured in this process, in millions a second. */
export function inProcessRow(comparison: Comparison): Action {
  return () => compare(comparison, IN_PROCESS_ROUNDS, formatMillions);
}
