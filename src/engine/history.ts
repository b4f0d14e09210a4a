// Gathers what commits have done to each type's jobs, and stores it for the charts once a second.
import {
  type HistoryRow,
  KEYFRAME_MS,
  LEVELS,
  noSums,
  RESOLUTIONS,
  SUMS,
  type Sums,
  startOfPeriod,
} from "../model/history.js";
import { recordOf } from "../platform/record-of.js";
import type { Changes, JobCount } from "../store/store.js";

const WRITE_PERIOD_MS = 1000;
const [{ periodMs: MINUTE }] = RESOLUTIONS;

/** Sums by type. A type is in it as soon as its number of jobs in any state has changed. */
export class Tally extends Map<string, Sums> {
  /** Gives the type's sums, to add to. */
  of(type: string): Sums {
    const sums = this.get(type) ?? noSums();
    this.set(type, sums);
    return sums;
  }

  add(other: Tally): void {
    for (const [type, added] of other) {
      const sums = this.of(type);
      for (const name of SUMS) sums[name] += added[name];
    }
  }
}

/**
 * What has been committed and is not yet in the stored history. Writing that in every commit would cost each one more
 * pages, so a crash may leave the last seconds out of the charts.
 */
export class HistoryBuffer {
  readonly #unwritten = new Tally();
  /** When the first of that happened. */
  #since = 0;
  #writtenAt = -Infinity;

  get isEmpty(): boolean {
    return this.#unwritten.size === 0;
  }

  /** Whether a commit at this time should write the history. */
  isDue(own: Tally, now: number, isDraining: boolean): boolean {
    if (this.#needsKeyframe(now)) return true;
    if (own.size === 0 && this.isEmpty) return false;
    const isNewMinute = startOfPeriod(now, MINUTE) !== startOfPeriod(this.#writtenAt, MINUTE);
    return isDraining || isNewMinute || Math.abs(now - this.#writtenAt) >= WRITE_PERIOD_MS;
  }

  /** Adds the buffer and the commit's `own` tally to its changes. Call `written` once those are on disk. */
  write(changes: Changes, own: Tally, counts: JobCount[], now: number): void {
    const current = new Tally();
    current.add(own);
    if (this.#needsKeyframe(now) && counts.length > 0) {
      for (const { type } of counts) current.of(type);
      changes.expiredHistory = RESOLUTIONS.map(({ periodMs, keptMs }) => ({
        periodMs,
        before: now - keptMs - 2 * KEYFRAME_MS,
      }));
    }
    const levels = new Map<string, number>();
    for (const { type, state, count } of counts)
      levels.set(`${state} ${type}`, count + (levels.get(`${state} ${type}`) ?? 0));

    const rows = new Map<string, HistoryRow>();
    for (const [tally, time] of [
      [this.#unwritten, this.#since],
      [current, now],
    ] as const) {
      for (const [type, sums] of tally) {
        const level = recordOf(LEVELS, (state) => levels.get(`${state} ${type}`) ?? 0);
        for (const { periodMs } of RESOLUTIONS) {
          const at = startOfPeriod(time, periodMs);
          const key = `${periodMs} ${at} ${type}`;
          const row = rows.get(key) ?? { periodMs, at, type, ...noSums(), ...level };
          for (const name of SUMS) row[name] += sums[name];
          rows.set(key, row);
        }
      }
    }
    changes.history = [...rows.values()];
  }

  written(now: number): void {
    this.#unwritten.clear();
    this.#writtenAt = now;
  }

  /** Takes the tally of a commit that is on disk, and did not write the history. */
  keep(own: Tally, now: number): void {
    if (this.isEmpty) this.#since = now;
    this.#unwritten.add(own);
  }

  #needsKeyframe(now: number): boolean {
    return startOfPeriod(now, KEYFRAME_MS) !== startOfPeriod(this.#writtenAt, KEYFRAME_MS);
  }
}
