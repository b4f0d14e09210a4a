import { isFinal } from "../../model/job.js";
import { newJobId } from "../../model/job-id.js";
import { nextTimes, type Schedule } from "../../model/schedule/schedule.js";
import { admit } from "../admission.js";
import type { Commit } from "../commit.js";
import { saveSchedule } from "../schedule-records.js";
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
    const due = (await tx.records("schedule", { dueBy: now, limit: BATCH })).map(
      ({ name, value }): [string, Schedule] => [name, JSON.parse(value)],
    );
    const lastJobs = await commit.readJobs(
      due.flatMap(([, { overlap, lastJob }]) => (overlap === "skip" && lastJob) || []),
    );
    const live = new Set<string | null>(lastJobs.filter(({ state }) => !isFinal(state)).map(({ id }) => id));

    for (const [name, schedule] of due) {
      if (!live.has(schedule.lastJob)) schedule.lastJob = fire(commit, schedule);
      // From now, not from when it was due: however many times were missed, it has fired once for them all.
      saveSchedule(commit, name, schedule, nextTimes(schedule, now, 1)[0] ?? null);
    }
    return (await tx.nextDue("schedule")) ?? Infinity;
  }
}

function fire(commit: Commit, { job, delayMs }: Schedule): string {
  const { now, deps } = commit;
  const version = deps.types.versionForNewJobs(job.type) ?? job.version;
  let options = delayMs === undefined ? job.options : { ...job.options, runAt: now + delayMs };
  // It takes whatever version a deploy brings, since the one that the schedule was put with may never come back.
  if (!deps.types.anyNodeHasCodeFor({ type: job.type, version }))
    options = { ...options, awaitsVersion: true };
  const submission = { ...job, id: newJobId(), createdAt: now, version, options };
  return admit(commit, submission, { kind: "schedule" }).row.id;
}

/**
 * Resets the schedules that fired while the clock was ahead, and would now be silent until it has caught up. One that
 * would miss a single time stays as it is, since it has fired for that time already.
 */
async function bringForward(commit: Commit): Promise<void> {
  commit.node.mayHaveGoneBack = false;
  const tooLate = async (): Promise<{ name: string; schedule: Schedule; dueAt: number }[]> =>
    (await commit.tx.records("schedule")).flatMap(({ name, value, dueAt }) => {
      const schedule: Schedule = JSON.parse(value);
      schedule.since = Math.min(schedule.since, commit.now);
      const [first, second] = nextTimes(schedule, commit.now, 2);
      return first !== undefined && second !== undefined && (dueAt ?? 0) > second
        ? { name, schedule, dueAt: first }
        : [];
    });
  if ((await tooLate()).length === 0) return;
  await commit.lockRecords();
  for (const { name, schedule, dueAt } of await tooLate()) saveSchedule(commit, name, schedule, dueAt);
}
