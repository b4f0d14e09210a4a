// Gives a submission to a job that exists already.
import type { JobRow, Submission } from "../../model/job.js";
import { limits } from "../../model/limits.js";
import type { Debounce, MergeReason } from "../../model/unique.js";
import type { Commit } from "../commit.js";
import { laneOf } from "../flow/lanes.js";
import type { TrackedJob } from "../tracked-job.js";
import { enqueue } from "../transitions.js";

/** Gives when a debounced job starts, if it was first submitted at `createdAt` and last `now`. */
export function debouncedStart(
  { delayMs, maxDelayMs = Infinity }: Debounce,
  createdAt: number,
  now: number,
): number {
  return Math.min(now + delayMs, createdAt + maxDelayMs);
}

function takeInput(commit: Commit, job: TrackedJob, { input, version, options }: Submission): void {
  const { row } = job;
  const debounce = options?.debounce;
  const runAt = debounce ? debouncedStart(debounce, row.createdAt, commit.now) : row.options?.runAt;
  const staysInPlace = version === row.version && !row.options?.awaitsVersion && !options?.awaitsVersion;
  const isPutOff = debounce !== undefined && (row.state === "scheduled" || (runAt ?? 0) > commit.now);
  commit.replaceInput(job, input);
  // Only the version that has checked the input may run with it.
  row.version = version;
  row.options = { ...row.options, debounce, runAt, awaitsVersion: options?.awaitsVersion };
  if (row.state === "paused" || (staysInPlace && !isPutOff)) return;
  // It may have been released from `held`, so that another job must take its place.
  if (row.queue === "start" && row.key !== null) commit.vacatedLanes.push(laneOf(row));
  enqueue(commit, job);
}

/** Merges the submission into the job, as `resolve` has decided. */
export function merge(commit: Commit, into: JobRow, reason: MergeReason, submission: Submission): void {
  const job = commit.trackedJob(into.id);
  if (job && reason !== "existing") takeInput(commit, job, submission);
  if ((into.options?.merges ?? 0) < limits.mergedEvents)
    commit.sendToJob(into.id, { kind: "merged", reason });
}
