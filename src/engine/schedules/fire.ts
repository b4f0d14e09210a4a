// Submits a schedule's job, whether its time has come, it was triggered or it is backfilled.
import { StepwellError } from "../../model/errors.js";
import { isFinal, type JobRow, type Submission } from "../../model/job.js";
import { newJobId } from "../../model/job-id.js";
import { encodeRefusal } from "../../model/refusal.js";
import type { Schedule } from "../../model/schedule/schedule.js";
import { admitOrMerge, admitRefusal } from "../admission.js";
import type { Commit } from "../commit.js";
import { tryLockKeys, wantedKeys } from "../unique/holders.js";

/** Locks what `fire` needs for these schedules, where it can. */
export function prepareToFire(commit: Commit, schedules: Schedule[]): Promise<void> {
  return tryLockKeys(commit, wantedKeys(schedules.map(({ job }) => job)));
}

function submissionFor({ now, deps }: Commit, { job, delayMs }: Schedule, scheduledFor: number): Submission {
  const version = deps.types.versionForNewJobs(job.type) ?? job.version;
  const options = { ...job.options, scheduledFor };
  if (delayMs !== undefined) options.runAt = now + delayMs;
  // It takes whatever version a deploy brings, since the one that the schedule was put with may never come back.
  if (!deps.types.anyNodeHasCodeFor({ type: job.type, version })) options.awaitsVersion = true;
  return { ...job, id: newJobId(), createdAt: now, version, options };
}

/** Submits the job for one instant, and gives the job that took it. Throws its refusal, or `JobBusy`. */
export function fire(commit: Commit, schedule: Schedule, instant: number): JobRow {
  return admitOrMerge(commit, submissionFor(commit, schedule, instant), { kind: "schedule" });
}

/** Like `fire`, where there is no client to refuse: a refusal becomes a failed job. */
export function fireUnattended(commit: Commit, schedule: Schedule, instant: number): JobRow {
  try {
    return fire(commit, schedule, instant);
  } catch (error) {
    if (!(error instanceof StepwellError)) throw error;
    return admitRefusal(commit, submissionFor(commit, schedule, instant), encodeRefusal(error));
  }
}

/** Gives the jobs that keep a schedule from firing until they have ended. */
export function blockingJobs({ overlap, lastJob, earlierJobs = [] }: Schedule): string[] {
  return overlap === "skip" && lastJob ? [lastJob, ...earlierJobs] : [];
}

/** Gives those of the jobs that have not ended. */
export async function liveAmong(commit: Commit, ids: string[]): Promise<string[]> {
  return (await commit.readJobs(ids)).filter(({ state }) => !isFinal(state)).map(({ id }) => id);
}
