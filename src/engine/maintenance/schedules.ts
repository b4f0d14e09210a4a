import { quote, StepwellError } from "../../model/errors.js";
import { isFinal } from "../../model/job.js";
import { newJobId } from "../../model/job-id.js";
import { isProgramVersion } from "../../model/program.js";
import { nextTimes, type Schedule } from "../../model/schedule/schedule.js";
import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";
import { accept, fail } from "../transitions.js";

const BATCH = 100;

/** Fires schedules. The job and the next due time are stored in one commit, so each time fires once. */
export class Schedules implements MaintenanceTask {
  dueAt = 0;

  save(commit: Commit, name: string, schedule: Schedule, dueAt: number | null): void {
    commit.changes.records.push({ kind: "schedule", name, value: JSON.stringify(schedule), dueAt });
    this.dueAt = Math.min(this.dueAt, dueAt ?? Infinity);
  }

  async run(commit: Commit): Promise<void> {
    const { tx, now } = commit;
    this.dueAt = (await tx.nextDue("schedule")) ?? Infinity;
    if (this.dueAt > now) return;
    // Keeps another node from changing a schedule, by what it read earlier, while this one fires it.
    await tx.lockLimits();
    await commit.flush();
    const due = (await tx.records("schedule", { dueBy: now, limit: BATCH })).map(
      ({ name, value }): [string, Schedule] => [name, JSON.parse(value)],
    );
    const lastJobs = await tx.readJobs(
      due.flatMap(([, { overlap, lastJob }]) => (overlap === "skip" && lastJob) || []),
    );
    const live = new Set<string | null>(lastJobs.filter(({ state }) => !isFinal(state)).map(({ id }) => id));

    for (const [name, schedule] of due) {
      if (!live.has(schedule.lastJob)) schedule.lastJob = fire(commit, schedule);
      // From now, not from when it was due: however many times were missed, it has fired once for them all.
      this.save(commit, name, schedule, nextTimes(schedule, now, 1)[0] ?? null);
    }
    await commit.flush();
    this.dueAt = (await tx.nextDue("schedule")) ?? Infinity;
  }
}

function fire(commit: Commit, { job, delayMs }: Schedule): string {
  const { now, deps } = commit;
  const current = deps.types.versionForNewJobs(job.type);
  const version = current ?? job.version;
  const options = delayMs === undefined ? job.options : { ...job.options, runAt: now + delayMs };
  const fired = accept(commit, { ...job, id: newJobId(), createdAt: now, version, options });
  // A retired program takes no new jobs. One that fails shows that the schedule is still there.
  if (current === undefined && isProgramVersion(version)) {
    const message = `The program ${quote(job.type)} is retired. Upload it again, or delete the schedule that started this job.`;
    fail(commit, fired, new StepwellError("unknown_type", message));
  }
  return fired.row.id;
}
