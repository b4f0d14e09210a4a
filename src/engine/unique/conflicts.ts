// Decides what becomes of a submission that has `unique` or `debounce`. It changes nothing.
//
// A key has at most two holders: one that has begun its work, and one that has not, which waits behind the first.
import { quote, StepwellError } from "../../model/errors.js";
import { type JobRow, newJobRow, type Submission } from "../../model/job.js";
import type { MergeReason } from "../../model/unique.js";
import { uniqueKeyOf } from "../../model/unique-key.js";
import type { Commit } from "../commit.js";
import { JobBusy } from "../job-busy.js";
import { holdersOf } from "./holders.js";

export type Resolution =
  /** The submission goes to this job. */
  | { into: JobRow; reason: MergeReason }
  /** It becomes a job, once these are cancelled. That starts when the job `behind` has ended. */
  | { replaces: JobRow[]; behind: JobRow | undefined };

/** A retry has begun even before its start: its stored steps belong to the input that it has. */
export const hasBegun = (row: JobRow): boolean =>
  row.startedAt !== null || row.options?.retryOf !== undefined;

/** Makes the refusal of a job whose key another holds. */
export function duplicate({ id, type, options }: JobRow, advice: string): StepwellError {
  const key = options?.unique?.key ?? options?.debounce?.key ?? "";
  return new StepwellError(
    "duplicate",
    `Job ${id} of type ${quote(type)} holds the key ${quote(key)}. ${advice}`,
  );
}

function choose({ options }: Submission, holders: JobRow[]): Resolution {
  const begun = holders.find(hasBegun);
  const fresh = holders.find((row) => !hasBegun(row));
  const newest = fresh ?? begun;
  if (!newest) return { replaces: [], behind: undefined };
  const policy = options?.unique?.onConflict ?? "debounce";
  switch (policy) {
    case "existing":
    case "debounce":
      return { into: newest, reason: policy };
    case "follow":
      return fresh ? { into: fresh, reason: policy } : { replaces: [], behind: begun };
    case "replace":
      return { replaces: holders, behind: begun };
    case "reject":
      throw duplicate(newest, "Submit this again when that has ended.");
  }
}

/** Throws if the submission is refused, or if another node has a job that it needs. */
export function resolve(commit: Commit, submission: Submission, holders: JobRow[]): Resolution {
  const resolution = choose(submission, holders);
  // A job with no events exists only in a rehearsal.
  const isElsewhere = (row: JobRow): boolean => row.lastSeq > 0 && !commit.trackedJob(row.id);
  if ("replaces" in resolution) {
    if (resolution.replaces.some((row) => !hasBegun(row) && isElsewhere(row))) throw new JobBusy();
    return resolution;
  }
  const { into, reason } = resolution;
  const webhook = submission.options?.webhook;
  if (webhook !== undefined && webhook !== into.options?.webhook)
    throw duplicate(
      into,
      "It has another `webhook`, so this one would never be called. Give the same, or none.",
    );
  const mayMissSignal = submission.signal !== undefined && !commit.pinned.has(into.id);
  if (isElsewhere(into) && (reason !== "existing" || mayMissSignal)) throw new JobBusy();
  return resolution;
}

/** Throws what admitting the submissions in order would throw, and gives the number of jobs that it would make. */
export function rehearse(commit: Commit, submissions: Submission[]): number {
  let count = submissions.length;
  const holders = new Map<string, JobRow[]>();
  for (const [index, submission] of submissions.entries()) {
    const key = uniqueKeyOf(submission);
    if (key === undefined) continue;
    try {
      const resolution = resolve(commit, submission, holders.get(key) ?? holdersOf(commit, key));
      if ("into" in resolution) count--;
      else if (index < submissions.length - 1)
        holders.set(key, [resolution.behind ?? [], newJobRow(submission)].flat());
    } catch (error) {
      throw submissions.length > 1 && error instanceof StepwellError
        ? inBatch(error, index, submissions)
        : error;
    }
  }
  return count;
}

/** Words a refusal for a batch. The id of another of its jobs would mean nothing, since none is stored. */
function inBatch({ code, message }: StepwellError, index: number, submissions: Submission[]): StepwellError {
  const other = submissions.findIndex(({ id }) => message.startsWith(`Job ${id} `));
  const cause = other < 0 ? message : message.replace(/^Job \S+/, `Job [${other}]`);
  return new StepwellError(code, `Job [${index}] is refused, and so is the batch. ${cause}`);
}
