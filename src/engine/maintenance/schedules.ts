import { forgetAfter, hasFired, markFired } from "../../model/schedule/history.js";
import { nextTimes } from "../../model/schedule/schedule.js";
import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { JobBusy } from "../job-busy.js";
import { syncPrograms } from "../programs/sync.js";
import { blockingJobs, fireUnattended, liveAmong, prepareToFire } from "../schedules/fire.js";
import { nextDueAt, readSchedules, type ScheduleRecord, saveSchedule } from "../schedules/records.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 100;

/** Fires schedules. The job and the next due time are stored in one commit, so each time fires once. */
export class Schedules implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    const { tx, now } = commit;
    if (commit.node.mayHaveGoneBack) await bringForward(commit);
    const dueAt = (await tx.nextDue("schedule")) ?? Infinity;
    if (dueAt > now) return dueAt;
    // Keeps another node from overwriting a schedule, with what it read earlier, while this one fires it.
    await commit.lockRecords();
    // The job of a program that this node has not heard of would fail, as if that were retired.
    await syncPrograms(commit);
    const due = await readSchedules(commit, { dueBy: now, limit: BATCH });
    const schedules = due.map(({ schedule }) => schedule);
    await prepareToFire(commit, schedules);
    const live = new Set(await liveAmong(commit, schedules.flatMap(blockingJobs)));

    let earliest = 0;
    for (const record of due) {
      try {
        if (record.schedule.dormant)
          commit.changes.deletedRecords.push({ kind: "schedule", name: record.name });
        else advance(commit, record, live);
      } catch (error) {
        if (!(error instanceof JobBusy)) throw error;
        earliest = now + BUSY_PAUSE_MS;
      }
    }
    return Math.max((await tx.nextDue("schedule")) ?? Infinity, earliest);
  }
}

/** Fires a schedule for the instant that is due, unless it skips that or a backfill has fired it. */
function advance(commit: Commit, { name, schedule, dueAt }: ScheduleRecord, live: Set<string>): void {
  const instant = dueAt ?? commit.now;
  if (!blockingJobs(schedule).some((id) => live.has(id)) && !hasFired(schedule, instant)) {
    const { id, options } = fireUnattended(commit, schedule, instant);
    schedule.lastJob = id;
    schedule.earlierJobs = undefined;
    // An instant that was merged or rejected has had no run of its own, so it is left to a backfill.
    if (options?.scheduledFor === instant && !options.isRefusal) markFired(schedule, instant, instant);
  }
  // From now, not from when it was due: however many times were missed, it has fired once for them all.
  saveSchedule(commit, { name, schedule, dueAt: nextDueAt(schedule, commit.now) });
}

/**
 * Resets the schedules that fired while the clock was ahead, and would now be silent until it has caught up. One that
 * would miss a single time stays as it is, since it has fired for that time already.
 */
async function bringForward(commit: Commit): Promise<void> {
  commit.node.mayHaveGoneBack = false;
  const tooLate = async (): Promise<ScheduleRecord[]> =>
    (await readSchedules(commit)).flatMap(({ name, schedule, dueAt }) => {
      if (schedule.dormant) return [];
      schedule.since = Math.min(schedule.since, commit.now);
      const [first, second] = nextTimes(schedule, commit.now, 2);
      return first !== undefined && second !== undefined && (dueAt ?? 0) > second
        ? { name, schedule, dueAt: first }
        : [];
    });
  if ((await tooLate()).length === 0) return;
  await commit.lockRecords();
  for (const record of await tooLate()) {
    forgetAfter(record.schedule, commit.now);
    saveSchedule(commit, record);
  }
}
