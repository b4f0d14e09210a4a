// Remembers for which instants a schedule has fired, so that a backfill fires none twice, even after its job has expired.
// Instants that follow each other are kept as one range, so a schedule that never misses one has a single range.
import { type FiringHistory, instantsAfter, type Rhythm, type Schedule } from "./schedule.js";

const MAX_RANGES = 500;

const nextAfter = (rhythm: Rhythm, instant: number): number | undefined =>
  instantsAfter(rhythm, instant).next().value;

/** Whether two rhythms have the same instants. */
function isSameRhythm(a: Rhythm, b: Rhythm): boolean {
  return JSON.stringify(a.timing) === JSON.stringify(b.timing) && ("cron" in a.timing || a.since === b.since);
}

/** An earlier release kept no history. Its schedule is taken to have fired at every instant before the one that is due. */
export function assumedHistory({ timing, since }: Rhythm, dueAt: number | null): FiringHistory {
  const first = nextAfter({ timing, since }, since);
  const hasFired = first !== undefined && dueAt !== null && first < dueAt;
  return { rhythms: hasFired ? [{ timing, since, ranges: [[first, dueAt - 1]] }] : [] };
}

/** Whether the schedule has fired for one of its instants, under its present timing or an earlier one. */
export function hasFired(schedule: Schedule, instant: number): boolean {
  return (schedule.history?.rhythms ?? []).some(
    (rhythm) =>
      rhythm.ranges.some(([first, last]) => first <= instant && instant <= last) &&
      (isSameRhythm(rhythm, schedule) || nextAfter(rhythm, instant - 1) === instant),
  );
}

/** Notes that all the schedule's instants from `first` to `last` have fired. */
export function markFired(schedule: Schedule, first: number, last: number): void {
  const { timing, since, history = { rhythms: [] } } = schedule;
  schedule.history = history;
  let rhythm = history.rhythms.find((each) => isSameRhythm(each, schedule));
  if (!rhythm) {
    rhythm = { timing, since, ranges: [] };
    history.rhythms.push(rhythm);
  }
  const before = rhythm.ranges.filter(([, end]) => end < first);
  const after = rhythm.ranges.filter(([start]) => start > last);
  const joined = rhythm.ranges.slice(before.length, rhythm.ranges.length - after.length);
  if ((nextAfter(schedule, before.at(-1)?.[1] ?? last) ?? 0) >= first) joined.push(...before.splice(-1));
  if (after[0] && (nextAfter(schedule, last) ?? 0) >= after[0][0]) joined.push(...after.splice(0, 1));
  const ends = [first, last, ...joined.flat()];
  rhythm.ranges = [...before, [Math.min(...ends), Math.max(...ends)], ...after];
  forgetOldest(history);
}

function forgetOldest(history: FiringHistory): void {
  const ends = history.rhythms.flatMap(({ ranges }) => ranges.map(([, last]) => last));
  if (ends.length <= MAX_RANGES) return;
  const oldest = Math.min(...ends);
  history.forgottenUpTo = Math.max(history.forgottenUpTo ?? oldest, oldest);
  for (const rhythm of history.rhythms) rhythm.ranges = rhythm.ranges.filter(([, last]) => last > oldest);
  history.rhythms = history.rhythms.filter(({ ranges }) => ranges.length > 0);
}

/** Forgets the instants after `now`, for a schedule that has fired for them while the clock was wrong. */
export function forgetAfter({ history }: Schedule, now: number): void {
  for (const rhythm of history?.rhythms ?? []) {
    rhythm.ranges = rhythm.ranges
      .filter(([first]) => first <= now)
      .map(([first, last]) => [first, Math.min(last, now)]);
  }
}
