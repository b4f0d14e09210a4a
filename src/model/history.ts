// The stored history behind the charts: a row for each type and period in which it had any activity.
import { recordOf } from "../platform/record-of.js";
import type { HistorySample } from "./stats.js";
import { formatInstant } from "./time.js";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const MAX_SAMPLES = 750;

/** Every type that has jobs gets a row this often, so that a reader need look no further back for its levels. */
export const KEYFRAME_MS = 60 * MINUTE;
export const HISTORY_MS = 31 * DAY;

const COARSEST = { periodMs: 60 * MINUTE, keptMs: HISTORY_MS };
/** Each figure is stored once for each of these, so that a month is as quick to read as half a day. */
export const RESOLUTIONS = [
  { periodMs: MINUTE, keptMs: 7 * DAY },
  { periodMs: 10 * MINUTE, keptMs: HISTORY_MS },
  COARSEST,
] as const;

/** A write adds to these. The two in milliseconds are totals: over the jobs `started`, and over those `timed`. */
export const SUMS = [
  "submitted",
  "started",
  "succeeded",
  "failed",
  "cancelled",
  "steps",
  "timed",
  "queueWaitMs",
  "jobMs",
] as const;
/** A write replaces these, which are the numbers of jobs in each state. */
export const LEVELS = ["queued", "running", "waiting"] as const;

export type Sums = Record<(typeof SUMS)[number], number>;
type Levels = Record<(typeof LEVELS)[number], number>;

export interface HistoryRow extends Sums, Levels {
  periodMs: number;
  /** The start of its period. */
  at: number;
  type: string;
}

export interface HistoryRange {
  periodMs: number;
  /** The starts of the first and last periods. */
  from: number;
  to: number;
  type?: string;
}

export const noSums = (): Sums => recordOf(SUMS, () => 0);
export const startOfPeriod = (time: number, periodMs: number): number =>
  Math.floor(time / periodMs) * periodMs;

/** Gives the periods that cover what is kept of a range of time, at the finest resolution that makes a chart. */
export function rangeOf(from: number, to: number, now: number): HistoryRange {
  const [first, last] = [Math.max(from, now - HISTORY_MS), Math.min(to, now)];
  const { periodMs } =
    RESOLUTIONS.find((each) => first >= now - each.keptMs && last - first <= each.periodMs * MAX_SAMPLES) ??
    COARSEST;
  return { periodMs, from: startOfPeriod(first, periodMs), to: startOfPeriod(last, periodMs) };
}

const mean = (total: number, count: number): number | null =>
  count === 0 ? null : Math.round((total / count) * 1000) / 1000;

/** Gives a sample for every period of the range. The rows are in order of time, and begin a keyframe before it. */
export function toSamples(rows: HistoryRow[], { periodMs, from, to }: HistoryRange): HistorySample[] {
  const latest = new Map<string, Levels>();
  const levels = recordOf(LEVELS, () => 0);
  const samples: HistorySample[] = [];
  let next = 0;
  for (let at = from; at <= to; at += periodMs) {
    const sums = noSums();
    for (let row = rows[next]; row && row.at <= at; row = rows[++next]) {
      for (const name of LEVELS) levels[name] += row[name] - (latest.get(row.type)?.[name] ?? 0);
      latest.set(row.type, row);
      if (row.at === at) for (const name of SUMS) sums[name] += row[name];
    }
    const { started, timed, queueWaitMs, jobMs, ...counts } = sums;
    samples.push({
      at: formatInstant(at),
      ...counts,
      ...levels,
      queueWaitMs: mean(queueWaitMs, started),
      jobMs: mean(jobMs, timed),
    });
  }
  return samples;
}
