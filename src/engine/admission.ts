// Creates jobs. Every new job comes through here, whoever asks for it, so a rule about new jobs belongs here.
import { quote, StepwellError } from "../model/errors.js";
import { encodeSubmittedData } from "../model/event.js";
import { type JobRow, type Lane, newJobRow, type Submission } from "../model/job.js";
import type { Idempotency } from "../model/messages/server.js";
import { isProgramVersion, plainVersion } from "../model/program.js";
import type { Commit } from "./commit.js";
import type { IdempotencyKeys } from "./idempotency.js";
import { TrackedJob } from "./tracked-job.js";
import { enqueue, fail } from "./transitions.js";

/** Who asks for a job. */
export type Origin = { kind: "request" | "spawn" | "schedule" | "retry" } | { kind: "child"; parent: JobRow };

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
      return undefined;
    default:
      return origin satisfies never;
  }
}

function childRow(submission: Submission, parent: JobRow): JobRow {
  const ancestorLanes: Lane[] = [...(parent.options?.ancestorLanes ?? [])];
  if (parent.key !== null) ancestorLanes.push({ type: parent.type, key: parent.key });
  const options = ancestorLanes.length > 0 ? { ...submission.options, ancestorLanes } : submission.options;
  return newJobRow({ ...submission, options }, parent.id);
}

/** Creates a job, and queues it, schedules it or fails it. */
export function admit(commit: Commit, submission: Submission, origin: Origin): TrackedJob {
  const row = origin.kind === "child" ? childRow(submission, origin.parent) : newJobRow(submission);
  const job = new TrackedJob(row, false);
  commit.append(job, "submitted", encodeSubmittedData(row.type, plainVersion(row.version)));
  commit.count("submitted");
  commit.node.backlog++;
  enqueue(commit, job);
  const fault = faultOf(commit, row, origin);
  if (fault) fail(commit, job, fault);
  return job;
}

/** Counts the backlog in the store, if `coming` more jobs could take the node's estimate past `--max-queued`. */
export async function countBacklog(commit: Commit, coming: number): Promise<void> {
  if (coming === 0 || commit.node.backlog + coming <= commit.deps.settings.maxQueued) return;
  commit.node.backlog = (await commit.tx.counts())
    .filter(({ state }) => state === "queued" || state === "scheduled")
    .reduce((sum, { count }) => sum + count, 0);
}

/**
 * Admits all the jobs of a client's request, or throws its refusal and admits none. A repeat of an earlier request
 * gives that one's ids. `countBacklog` must have been called for these jobs.
 */
export function admitRequest(
  commit: Commit,
  { jobs: submissions, idempotency }: { jobs: Submission[]; idempotency?: Idempotency },
  keys: IdempotencyKeys,
): { jobs: TrackedJob[] } | { repeatOf: string[] } {
  const repeatOf = keys.earlier(idempotency);
  if (repeatOf) return { repeatOf };
  const { maxQueued } = commit.deps.settings;
  if (commit.node.backlog + submissions.length > maxQueued) {
    const message = `This would queue more than ${maxQueued} jobs. Try again when some have run, or raise --max-queued.`;
    throw new StepwellError("overloaded", message);
  }
  const jobs = submissions.map((submission) => admit(commit, submission, { kind: "request" }));
  if (idempotency)
    keys.remember(
      idempotency,
      submissions.map(({ id }) => id),
    );
  return { jobs };
}
