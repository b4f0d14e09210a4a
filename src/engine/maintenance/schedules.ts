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
    const dueAt = (await tx.nextDue("schedule")) ?? Infinity;
    if (dueAt > now) return dueAt;
    // Keeps another node from overwriting a schedule, with what it read earlier, while this one fires it.
    await commit.lockLimits();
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
  const options = delayMs === undefined ? job.options : { ...job.options, runAt: now + delayMs };
  const submission = { ...job, id: newJobId(), createdAt: now, version, options };
  return admit(commit, submission, { kind: "schedule" }).row.id;
}
