// Reads and writes schedules. Each is one record, which maintenance/schedules.ts fires when it is due.
import { scheduleNotFound } from "../../model/errors.js";
import { assumedHistory } from "../../model/schedule/history.js";
import {
  type Declaration,
  nextTimes,
  type Schedule,
  type ScheduleDefinition,
} from "../../model/schedule/schedule.js";
import type { RecordQuery } from "../../store/store.js";
import type { Commit } from "../commit.js";

export interface ScheduleRecord {
  name: string;
  schedule: Schedule;
  dueAt: number | null;
}

/** Gives the stored schedules. Whoever changes one must have called `commit.lockRecords` before this. */
export async function readSchedules(commit: Commit, query?: RecordQuery): Promise<ScheduleRecord[]> {
  return (await commit.tx.records("schedule", query)).map(({ name, value, dueAt }) => {
    const schedule: Schedule = JSON.parse(value);
    schedule.history ??= assumedHistory(schedule, dueAt);
    return { name, schedule, dueAt };
  });
}

/** Keeps other nodes from changing schedules, and gives the one with this name. Throws if there is none. */
export async function lockSchedule(commit: Commit, name: string): Promise<ScheduleRecord> {
  await commit.lockRecords();
  const [record] = await readSchedules(commit, { names: [name] });
  if (!record) throw scheduleNotFound(name);
  return record;
}

/** Stores a schedule, to be looked at again at `dueAt`. */
export function saveSchedule(commit: Commit, { name, schedule, dueAt }: ScheduleRecord): void {
  commit.changes.records.push({ kind: "schedule", name, value: JSON.stringify(schedule), dueAt });
  if (dueAt !== null) commit.node.wake("schedules", dueAt);
}

/** Gives when a schedule fires next after `now`: never, while it is paused. */
export function nextDueAt(schedule: Schedule, now: number): number | null {
  return schedule.paused ? null : (nextTimes(schedule, now, 1)[0] ?? null);
}

/** Gives a schedule with a new definition. If its timing is unchanged so is its due time, so every deploy may put it. */
export function redefine(
  name: string,
  old: ScheduleRecord | undefined,
  { timing, overlap, job, delayMs, given, declared }: ScheduleDefinition & { declared?: Declaration },
  now: number,
): ScheduleRecord {
  const { lastJob = null, earlierJobs, paused, history = { rhythms: [] } } = old?.schedule ?? {};
  const keepsTiming = old && JSON.stringify(old.schedule.timing) === JSON.stringify(timing);
  const since = keepsTiming ? old.schedule.since : now;
  const schedule = {
    timing,
    overlap,
    job,
    delayMs,
    given,
    declared,
    since,
    lastJob,
    earlierJobs,
    paused,
    history,
  };
  return {
    name,
    schedule,
    dueAt: keepsTiming ? (old.schedule.dormant ?? old).dueAt : nextDueAt(schedule, now),
  };
}

/** Gives a schedule that nothing declares any more: it stops firing, and is removed after `--retain`. */
export function makeDormant(commit: Commit, { name, schedule, dueAt }: ScheduleRecord): ScheduleRecord {
  return {
    name,
    schedule: { ...schedule, dormant: { dueAt } },
    dueAt: commit.now + commit.deps.settings.retainMs,
  };
}
