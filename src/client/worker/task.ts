import type { JobProgress } from "../../model/wire.js";
import type { RemoteTask } from "../../model/worker-wire.js";
import type { Lease } from "./lease.js";

/** What a worker's handler gets beside the input. Its functions may be taken off it. */
export interface WorkerTask<Input = unknown> extends RemoteTask<Input> {
  /** Aborts if the task is cancelled or lost, or if the worker is stopped and its grace is over. */
  readonly signal: AbortSignal;
  /** Sets the job's progress. Call it as often as you like: only some reports are sent, and always the last. */
  progress(progress: JobProgress): void;
  /** Stores a value that the next attempt gets as its `checkpoint`, and resolves once that is done. */
  saveCheckpoint(checkpoint: unknown): Promise<void>;
  /** `write` appends a JSON value to the job's stream. Await it, so that a fast writer is held back. */
  readonly stream: { write(chunk: unknown): Promise<void> };
}

/** Does one task. What it returns is the step's result, and what it throws fails the attempt. */
export type TaskHandler<Input = unknown> = (input: Input, task: WorkerTask<Input>) => unknown;

/** Gives the handler's view of a claimed task. */
export function toWorkerTask<Input>(task: RemoteTask<Input>, lease: Lease): WorkerTask<Input> {
  const { id, job, name, input, attempt, key, checkpoint, leaseMs, traceparent } = task;
  return {
    id,
    job,
    name,
    input,
    attempt,
    key,
    checkpoint,
    leaseMs,
    traceparent,
    get signal(): AbortSignal {
      return lease.signal;
    },
    progress: (progress) => lease.progress(progress),
    saveCheckpoint: (checkpoint) => lease.saveCheckpoint(checkpoint),
    stream: { write: (chunk) => lease.write(chunk) },
  };
}
