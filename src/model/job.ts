// A job's states, its submission and its stored row.

import type { EventLines } from "./event.js";
import { MAX_ID_LAG_MS, mayBeFromSql, timeOfId } from "./job-id.js";
import type { DataMessage } from "./messages/job.js";
import type { StreamCopy, StreamState } from "./stream.js";
import type { Suspicion } from "./suspicion.js";
import type { Debounce, Unique } from "./unique.js";
import type { Encoded } from "./value.js";
import type { SubmissionFields } from "./wire.js";

export const JOB_STATES = [
  "scheduled",
  "queued",
  "running",
  "waiting",
  "paused",
  "succeeded",
  "failed",
  "cancelled",
] as const;

/** `succeeded`, `failed` and `cancelled` are final. */
export type JobState = (typeof JOB_STATES)[number];
export type FinalState = "succeeded" | "failed" | "cancelled";

/** Whether a job in this state has ended. It also recognises a job's last event, which is named after the state. */
export function isFinal(state: string): state is FinalState {
  return state === "succeeded" || state === "failed" || state === "cancelled";
}

/**
 * The stored queue that a job is in.
 * - `start`: it has not run yet.
 * - `resume`: it has run before, and goes ahead of the jobs in `start`.
 * - `held`: it would be in `start`, but a limit on its key is reached. Claims skip it at no cost.
 * - `changed`: it is paused because its code no longer matches its journal, or it has `awaitsVersion`. Every deploy
 *   tries it again.
 * - `suspect`: a thread or process died while it ran, and it waits to be run again apart from other jobs.
 * - `spawning`: it waits for room in the queue, to start another job.
 */
export type Queue = "start" | "resume" | "held" | "changed" | "suspect" | "spawning";

/** The jobs of one type with one key. Keys are never empty, so "" stands for "no key", or the whole type. */
export interface Lane {
  type: string;
  key: string;
}

/**
 * The fields that only some jobs have and that no query filters on, stored as one JSON text. A submission's field that
 * has no column, and needs no converting, is here under its own name.
 */
export interface JobOptions
  extends Omit<
    SubmissionFields,
    "key" | "priority" | "delay" | "runAt" | "timeout" | "unique" | "debounce" | "signal"
  > {
  runAt?: number;
  timeoutMs?: number;
  unique?: Unique;
  debounce?: Debounce;
  /** Set while it waits for this job, which has the same unique key, to end. */
  behind?: string;
  /** How many `merged` events it has. */
  merges?: number;
  /** The length of an input that a later submission may replace, if it is stored apart. */
  inputLength?: number;
  /** Set if it only reports that its submission was refused. Its input has passed no check. */
  isRefusal?: true;
  /** Set for a job of the failure hook, and for all that it starts. */
  isOfFailureHook?: true;
  retryOf?: string;
  /** The instant for which a schedule fired it. */
  scheduledFor?: number;
  /** Set for a client's retry of a child. The retry of that child's parent may need it. */
  retriesChild?: true;
  /** Set while a child waits for this job to end, in order to continue it. It has no journal until then. */
  awaitedJob?: string;
  /** Set once any of its steps has had a ticket. */
  hasTickets?: true;
  /** The W3C trace context that it belongs to. */
  traceparent?: string;
  /** Set while a retry copies chunks from an earlier job's stream, which it does before its start. */
  streamCopy?: StreamCopy;
  /** The number and length of the events which only say that a task is slow. They count against no limit. */
  freeEvents?: { count: number; length: number };
  /** Set while a schedule's job waits for a deploy that brings its type, in whatever version. */
  awaitsVersion?: true;
  /** The job whose id the tasks' idempotency keys are made from, if not this one. A retry sets it. */
  keysOf?: string;
  /** The lanes of this job's ancestors. Each counts against its lane's `concurrencyPerKey` until it ends. */
  ancestorLanes?: Lane[];
}

/** A request for a job that has passed every check. */
export interface Submission {
  id: string;
  type: string;
  version: number;
  input: Encoded;
  createdAt: number;
  key?: string;
  priority?: number;
  options?: JobOptions;
  /** For the job that takes the submission. */
  signal?: DataMessage;
}

/** A job as a store keeps it. Times are milliseconds since the epoch. */
export interface JobRow {
  readonly id: string;
  readonly type: string;
  /** Negated for a program: see program.ts. */
  version: number;
  /** This, `outcome` and `progress` may be `STORED_APART`: see payload.ts. */
  input: Encoded;
  readonly key: string | null;
  readonly priority: number;
  readonly parentId: string | null;
  options: JobOptions | null;
  readonly createdAt: number;

  state: JobState;
  queue: Queue | null;
  /** Its position in its queue, within its priority: see engine/flow/fair-queue.ts. */
  turn: number;
  /** When a scheduled or waiting job is next due. */
  wakeAt: number | null;
  /** The node that has it in memory. Only that node may write to it. */
  owner: string | null;
  /** Raised by every claim and checked by every write, so that a former owner cannot write. */
  epoch: number;
  /** A pause or cancel that was requested and has yet to take effect. */
  request: "pause" | "cancel" | null;
  startedAt: number | null;
  finishedAt: number | null;
  /** The output if it succeeded, else the error. */
  outcome: Encoded | null;
  /** JSON of its latest progress. */
  progress: string | null;
  /** JSON of a `Wait[]`. */
  waitingFor: string | null;
  lastSeq: number;
  /** Its newest events. They move to a page when they grow long, so a short job is one row in all. */
  tail: EventLines;
  /** The length of its input and all its events: about what loading it costs in memory. */
  size: number;
  suspicion: Suspicion | null;
  /** The id of the job that retried it last. */
  retriedAs: string | null;
  /** Set if it was kept past `--retain` because a retry may need it. Its retention then counts from this time. */
  retainedAt: number | null;
  /** Null until one of its tasks has written a chunk. */
  stream: StreamState | null;
  /** The group of its failure: see failure.ts. Null unless it has failed, and if it did before stores had this field. */
  fingerprint: string | null;
}

/** A submission from SQL gets its id in the application's transaction, and may be admitted long after. */
function creationTime({ id, createdAt }: Submission): number {
  return mayBeFromSql(id) ? Math.min(createdAt, timeOfId(id) + MAX_ID_LAG_MS) : createdAt;
}

/** Makes the row of a job that is yet to be admitted: it has no events, and is in no queue. */
export function newJobRow(submission: Submission, parentId: string | null = null): JobRow {
  return {
    id: submission.id,
    type: submission.type,
    version: submission.version,
    input: submission.input,
    key: submission.key ?? null,
    priority: submission.priority ?? 0,
    parentId,
    options: submission.options ?? null,
    createdAt: creationTime(submission),
    state: "queued",
    queue: null,
    turn: 0,
    wakeAt: null,
    owner: null,
    epoch: 0,
    request: null,
    startedAt: null,
    finishedAt: null,
    outcome: null,
    progress: null,
    waitingFor: null,
    lastSeq: 0,
    tail: "",
    size: submission.input.length,
    suspicion: null,
    retriedAs: null,
    retainedAt: null,
    stream: null,
    fingerprint: null,
  };
}

/** Gives the submission that the row was made from. */
export function submissionOf({
  id,
  type,
  version,
  input,
  createdAt,
  key,
  priority,
  options,
}: JobRow): Submission {
  const fields = { id, type, version, input, createdAt, priority };
  return { ...fields, key: key ?? undefined, options: options ?? undefined } satisfies Record<
    Exclude<keyof Submission, "signal">,
    unknown
  >;
}
