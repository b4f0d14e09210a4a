// What the engine tells traces, and the histograms by type. All of it waits for the commit, so a failed one counts nothing.
import type { FinalState, JobRow, Submission } from "../model/job.js";
import type { Ticket } from "../model/ticket.js";
import type { TracedJob } from "../model/trace.js";
import type { MergeReason } from "../model/unique.js";
import type { Encoded } from "../model/value.js";
import type { Outbox } from "./outbox.js";
import type { TypeDurationName, TypeDurations } from "./type-durations.js";

/** How a remote attempt has ended. */
export type RemoteEnd = { result: Encoded } | { error: Encoded } | "cancelled";

/** Makes the spans that outlast any one thread: of jobs, and of attempts on workers. */
export interface EngineTracer {
  /** Gives the `traceparent` of a job's span, or with `ticketId` that of its remote attempt. Every node gives the same. */
  traceparentOf(job: TracedJob, ticketId?: string): string;
  /** Makes the span of a job that has ended. */
  jobEnded(row: JobRow, outcome: Encoded): void;
  /** Makes a span in a submission's own trace, with a link to the job that took it. */
  merged(submission: Submission, into: TracedJob, reason: MergeReason): void;
  /** Makes the span of an attempt that a worker had. */
  remoteEnded(ticket: Ticket, end: RemoteEnd, now: number): void;
}

export interface Telemetry {
  /** Set while tracing is on. */
  readonly tracer?: EngineTracer;
  readonly typeDurations?: TypeDurations;
}

/** The part of a `Commit` that is needed here. */
interface Observed {
  readonly deps: Telemetry;
  readonly outbox: Outbox;
  readonly now: number;
}

/** Gives the `traceparent` for what a job starts. With tracing off, that is the job's own. */
export function traceparentBelow({ deps }: Observed, job: TracedJob, ticketId?: string): string | undefined {
  return deps.tracer ? deps.tracer.traceparentOf(job, ticketId) : job.options?.traceparent;
}

/** Adds one duration to the type's histogram. */
export function observeDuration(
  { deps: { typeDurations }, outbox }: Observed,
  type: string,
  name: TypeDurationName,
  ms: number,
): void {
  if (typeDurations) outbox.afterwards(() => typeDurations.record(type, name, ms));
}

/** Reports a job's end. `outcome` is given since the row may soon have it stored apart. */
export function observeEnd(commit: Observed, row: JobRow, state: FinalState, outcome: Encoded): void {
  const { tracer } = commit.deps;
  observeDuration(commit, row.type, state, commit.now - (row.startedAt ?? commit.now));
  if (tracer) commit.outbox.afterwards(() => tracer.jobEnded(row, outcome));
}

/** Reports that a submission has gone to a job which exists already, and so has a trace of its own. */
export function observeMerge(
  { deps: { tracer }, outbox }: Observed,
  submission: Submission,
  into: JobRow,
  reason: MergeReason,
): void {
  if (tracer && submission.options?.traceparent)
    outbox.afterwards(() => tracer.merged(submission, into, reason));
}

/** Reports the end of a remote attempt. Call it while the ticket has its claim. */
export function observeRemoteEnd(
  { deps: { tracer }, outbox, now }: Observed,
  ticket: Ticket,
  end: RemoteEnd,
): void {
  if (!tracer) return;
  const asItIs = { ...ticket };
  outbox.afterwards(() => tracer.remoteEnded(asItIs, end, now));
}
