// Creates jobs. Every new job comes through here, whoever asks for it, so a rule about new jobs belongs here.

import { CancelledError, quote, StepwellError } from "../model/errors.js";
import { encodeSubmittedData } from "../model/event.js";
import { type JobOptions, type JobRow, type Lane, newJobRow, type Submission } from "../model/job.js";
import type { Idempotency } from "../model/messages/server.js";
import { lengthIfApart } from "../model/payload.js";
import { isProgramVersion, plainVersion } from "../model/program.js";
import { withTraceparent } from "../model/trace.js";
import { uniqueKeyOf } from "../model/unique-key.js";
import type { Encoded } from "../model/value.js";
import type { JobCount } from "../store/store.js";
import type { Commit } from "./commit.js";
import type { IdempotencyKeys } from "./idempotency.js";
import { observeMerge, traceparentBelow } from "./telemetry.js";
import { TrackedJob } from "./tracked-job.js";
import { enqueue, fail, finish } from "./transitions.js";
import { hasBegun, rehearse, resolve } from "./unique/conflicts.js";
import { holdersOf } from "./unique/holders.js";
import { debouncedStart, merge } from "./unique/merge.js";

/** Who asks for a job. */
export type Origin =
  { kind: "request" | "schedule" | "retry" | "failureHook" } | { kind: "child" | "spawn"; parent: JobRow };

/** Gives an error for a child that would wait for ever, because its ancestors use up its key's `concurrencyPerKey`. */
function keyDeadlock({ deps }: Commit, { type, key, options }: JobRow): StepwellError | undefined {
  const limit = deps.types.get(type)?.concurrencyPerKey ?? Infinity;
  const held = options?.ancestorLanes?.filter((lane) => lane.type === type && lane.key === key).length ?? 0;
  if (held < limit) return undefined;
  const message =
    `This job could never start: type ${quote(type)} allows ${limit} at once for the key ` +
    `${quote(key ?? "")}, and the jobs that hold that place are its own ancestors, which wait for it. ` +
    "Give it another key, or none.";
  return new StepwellError("key_deadlock", message);
}

/** Gives an error for a job of a retired program. The failed job shows users that its schedule is still there. */
function retiredProgram({ deps }: Commit, { type, version }: JobRow): StepwellError | undefined {
  if (!isProgramVersion(version) || deps.types.versionForNewJobs(type) !== undefined) return undefined;
  const message = `The program ${quote(type)} is retired. Upload it again, or delete the schedule that started this job.`;
  return new StepwellError("unknown_type", message);
}

/** Gives the error that a new job fails with at once, if any. A child or a schedule has no client to refuse instead. */
function faultOf(commit: Commit, row: JobRow, origin: Origin): StepwellError | undefined {
  switch (origin.kind) {
    case "child":
      return keyDeadlock(commit, row);
    case "schedule":
      return retiredProgram(commit, row);
    case "request":
    case "spawn":
    case "retry":
    case "failureHook":
      return undefined;
    default:
      return origin satisfies never;
  }
}

/** Gives the options that a new job gets from where and when it is made. */
function addedOptions(
  commit: Commit,
  { input, options, createdAt }: Submission,
  origin: Origin,
): JobOptions | undefined {
  let added: JobOptions | undefined;
  if (options?.debounce) added = { runAt: debouncedStart(options.debounce, createdAt, commit.now) };
  const inputLength = options?.unique || options?.debounce ? lengthIfApart(input) : undefined;
  if (inputLength) added = { ...added, inputLength };
  if (!("parent" in origin)) return added;

  const { parent } = origin;
  if (isOfFailureHook(commit, parent)) added = { ...added, isOfFailureHook: true };
  if (origin.kind === "spawn") return added;
  const ancestorLanes: Lane[] = [...(parent.options?.ancestorLanes ?? [])];
  if (parent.key !== null) ancestorLanes.push({ type: parent.type, key: parent.key });
  return ancestorLanes.length > 0 ? { ...added, ancestorLanes } : added;
}

/** Puts a new job below the one that starts it, or that it retries, in that one's trace. */
function inTraceOf(commit: Commit, submission: Submission, origin: Origin): Submission {
  if ("parent" in origin) return withTraceparent(submission, traceparentBelow(commit, origin.parent));
  // A retry has the type and the `traceparent` of the job that it retries.
  const id = submission.options?.retryOf;
  return id === undefined
    ? submission
    : withTraceparent(submission, traceparentBelow(commit, { ...submission, id }));
}

/** Whether the job is of the setup's `onJobFailed`, or was started by one that is. */
export function isOfFailureHook({ deps }: Commit, { type, options }: JobRow): boolean {
  return options?.isOfFailureHook === true || deps.types.get(type)?.isFailureHook === true;
}

function create(commit: Commit, row: JobRow): TrackedJob {
  const job = new TrackedJob(row, false);
  commit.append(job, "submitted", encodeSubmittedData(row.type, plainVersion(row.version)));
  commit.count("submitted");
  return job;
}

/** Creates a job, and queues it, schedules it or fails it. If it has a unique key, that must be locked and have room. */
export function admit(commit: Commit, submission: Submission, origin: Origin): TrackedJob {
  const row = newJobRow(
    inTraceOf(commit, submission, origin),
    origin.kind === "child" ? origin.parent.id : null,
  );
  const added = addedOptions(commit, submission, origin);
  if (added) row.options = { ...row.options, ...added };
  const job = create(commit, row);
  commit.node.backlog++;
  const key = uniqueKeyOf(row);
  if (key !== undefined) commit.keyHolders.set(key, [...holdersOf(commit, key), row]);
  enqueue(commit, job);
  if (submission.signal) commit.sendToJob(row.id, submission.signal);
  const fault = faultOf(commit, row, origin);
  if (fault) fail(commit, job, fault);
  return job;
}

/** Creates a failed job in place of a refusal, for a submission whose sender is no longer there to be refused. */
export function admitRefusal(commit: Commit, submission: Submission, error: Encoded): JobRow {
  const { tags, scheduledFor, traceparent } = submission.options ?? {};
  const job = create(
    commit,
    newJobRow({ ...submission, options: { tags, scheduledFor, traceparent, isRefusal: true } }),
  );
  finish(commit, job, { state: "failed", outcome: error });
  return job.row;
}

/**
 * Admits a job, or merges it into one that holds its `unique` or `debounce` key, and gives the job that took it. Throws
 * its refusal, or `JobBusy`, before it changes anything.
 */
export function admitOrMerge(commit: Commit, submission: Submission, origin: Origin): JobRow {
  const key = uniqueKeyOf(submission);
  if (key === undefined) return admit(commit, submission, origin).row;
  const resolution = resolve(commit, submission, holdersOf(commit, key));
  if ("into" in resolution) {
    const { into, reason } = resolution;
    merge(commit, into, reason, submission);
    observeMerge(commit, inTraceOf(commit, submission, origin), into, reason);
    if (submission.signal) commit.sendToJob(into.id, submission.signal);
    return into;
  }
  for (const row of resolution.replaces) {
    const job = hasBegun(row) ? undefined : commit.trackedJob(row.id);
    if (job) fail(commit, job, new CancelledError(`The job was replaced by job ${submission.id}.`));
    else commit.sendToJob(row.id, { kind: "cancel" });
  }
  const behind = resolution.behind?.id;
  return admit(
    commit,
    behind ? { ...submission, options: { ...submission.options, behind } } : submission,
    origin,
  ).row;
}

/** Gives the number of jobs that count against `--max-queued`. */
export function backlogOf(counts: JobCount[]): number {
  return counts.reduce(
    (sum, { state, count }) => sum + (state === "queued" || state === "scheduled" ? count : 0),
    0,
  );
}

/** Counts the backlog in the store, if `coming` more jobs could take the node's estimate past `--max-queued`. */
export async function countBacklog(commit: Commit, coming: number): Promise<void> {
  if (coming === 0 || commit.node.backlog + coming <= commit.deps.settings.maxQueued) return;
  commit.node.backlog = backlogOf(await commit.tx.counts());
}

/**
 * Admits all the jobs of a client's request, or throws its refusal and admits none. A repeat of an earlier request
 * gives that one's ids. `countBacklog` must have been called for these jobs.
 */
export function admitRequest(
  commit: Commit,
  { jobs: submissions, idempotency }: { jobs: Submission[]; idempotency?: Idempotency },
  keys: IdempotencyKeys,
): { rows: JobRow[] } | { repeatOf: string[] } {
  const repeatOf = keys.earlier(idempotency);
  if (repeatOf) return { repeatOf };
  const { maxQueued } = commit.deps.settings;
  const newJobs = rehearse(commit, submissions);
  if (newJobs > 0 && commit.node.backlog + newJobs > maxQueued) {
    const message = `This would queue more than ${maxQueued} jobs. Try again when some have run, or raise --max-queued.`;
    throw new StepwellError("overloaded", message);
  }
  const rows = submissions.map((submission) => admitOrMerge(commit, submission, { kind: "request" }));
  if (idempotency)
    keys.remember(
      idempotency,
      rows.map(({ id }) => id),
    );
  return { rows };
}
