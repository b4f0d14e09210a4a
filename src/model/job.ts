import type { EventLines } from "./event.js";
import type { Suspicion } from "./suspicion.js";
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

export type JobState = (typeof JOB_STATES)[number];
export type FinalState = "succeeded" | "failed" | "cancelled";

/** Also tells a job's last event, which is named after its final state. */
export function isFinal(state: string): state is FinalState {
  return state === "succeeded" || state === "failed" || state === "cancelled";
}

/**
 * The line that a job stands in.
 * - `start`: it has not run yet.
 * - `resume`: it has, and goes before those that have not.
 * - `held`: it would be in `start`, but a limit on its key is reached. Claims pass it by for free.
 * - `changed`: it is paused because its code no longer fits its journal. Every deploy tries it again.
 * - `suspect`: a thread or process died under it, and it waits to be run again apart from other jobs.
 */
export type Queue = "start" | "resume" | "held" | "changed" | "suspect";

/** The jobs of one type with one key. Keys are never empty, so "" stands for "no key", or the whole type. */
export interface Lane {
  type: string;
  key: string;
}

/**
 * What only some jobs have, and no query asks for. It is stored as one JSON text. A submission's field that has no
 * column, and needs no converting, is here under its own name.
 */
export interface JobOptions
  extends Omit<SubmissionFields, "key" | "priority" | "delay" | "runAt" | "timeout"> {
  runAt?: number;
  timeoutMs?: number;
  retryOf?: string;
  /** The job whose id the steps' keys are made from, if not this one. */
  keysOf?: string;
  /** The lanes in which this job's ancestors each hold a place until they end. */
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
}

/** A job as a store keeps it. Times are milliseconds since the epoch. */
export interface JobRow {
  readonly id: string;
  readonly type: string;
  /** Negated for a program: see program.ts. */
  readonly version: number;
  readonly input: Encoded;
  readonly key: string | null;
  readonly priority: number;
  readonly parentId: string | null;
  readonly options: JobOptions | null;
  readonly createdAt: number;

  state: JobState;
  queue: Queue | null;
  /** Its place in its queue, within its priority. */
  turn: number;
  /** When a scheduled or waiting job is next due. */
  wakeAt: number | null;
  /** The node that has it in memory. Only that node may write to it. */
  owner: string | null;
  /** Raised by every claim and checked by every write, so that a former owner cannot write. */
  epoch: number;
  /** What was asked of it that has yet to take hold. */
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
}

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
    createdAt: submission.createdAt,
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
  };
}

/** The submission that the row was made from. */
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
    keyof Submission,
    unknown
  >;
}
