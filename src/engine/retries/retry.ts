// What a client's retry and a child's retry have in common. A retry is a new job that begins with the old one's journal.

import { StepwellError } from "../../model/errors.js";
import { isFinal, type JobOptions, type JobRow } from "../../model/job.js";
import { streamStepOf } from "../../model/stream.js";
import type { Commit } from "../commit.js";
import { copyAndEnqueue, copyFor } from "../streams/copy.js";
import type { TrackedJob } from "../tracked-job.js";
import type { KeptJournal } from "./journal.js";

/** The error for a job whose stored steps are gone, so that a retry could only run them again. */
export function deletedError(id: string, what: string, advice: string): StepwellError {
  return new StepwellError(
    "not_retryable",
    `The ${what}, job ${id}, has been deleted, and its steps would run again. ${advice}`,
  );
}

/** Follows the job's retries to the one that has got furthest. Gives the id of the one that is missing, if any is. */
export async function latestAttempt(commit: Commit, id: string): Promise<JobRow | { missing: string }> {
  for (let next = id; ; ) {
    const [row] = await commit.readJobs([next]);
    if (!row) return { missing: next };
    // A retry that ended while it still waited for its journal has none of its own.
    const further = isFinal(row.state) ? (row.options?.awaitedJob ?? row.retriedAs) : null;
    if (further === null) return row;
    next = further;
  }
}

/** The options of a job that continues `old`. It starts now, and its lanes come from its own parent, if it has one. */
export function retryOptions(old: JobRow, keepsKeys: boolean): JobOptions {
  const {
    runAt: _runAt,
    ancestorLanes: _lanes,
    awaitedJob: _job,
    retriesChild: _child,
    debounce: _debounce,
    behind: _behind,
    merges: _merges,
    streamCopy: _streamCopy,
    freeEvents: _freeEvents,
    hasTickets: _hasTickets,
    keysOf = old.id,
    ...kept
  } = old.options ?? {};
  return { ...kept, retryOf: old.id, keysOf: keepsKeys ? keysOf : undefined };
}

/** Gives `job` the events and chunks that it keeps, notes it as the retry of `old`, and queues it. */
export async function takeOver(
  commit: Commit,
  job: TrackedJob,
  old: TrackedJob,
  { events }: KeptJournal,
): Promise<void> {
  const voided = new Set(old.row.stream?.voided);
  for (const { at, event, step, data } of events) {
    if (voided.size > 0 && voided.has(streamStepOf(step))) continue;
    commit.append(job, event, data, step, at);
    if (event === "progress") job.row.progress = data;
  }
  old.row.retriedAs = job.row.id;
  commit.touch(old);
  const streamCopy = copyFor(old.row);
  if (streamCopy) job.row.options = { ...job.row.options, streamCopy };
  await copyAndEnqueue(commit, job);
}
