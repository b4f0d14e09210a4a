// The messages between a runner and the threads of its task pool.
import type { TaskPool } from "../concurrency/index.js";
import type { Encoded } from "../model/value.js";
import type { RetryHints } from "./retry-policy.js";
import type { Progress, Task } from "./task-types.js";

/** Where pool tasks run. */
export interface Pool {
  readonly threads: TaskPool;
  /** The module that the threads load. Its export `runPoolTask` takes a `PoolCall` and gives a `PoolOutcome`. */
  readonly entryPoint: URL;
  /** `calls` has each call that is under way and was given a `Task`, by its number. */
  readonly link?: Pick<PoolTask, "channel" | "logLevel"> & { calls: Map<number, PoolListener> };
}

/** Takes what a task sends while it runs on the pool. */
export interface PoolListener {
  progress: Task["progress"];
  /** Takes a chunk's JSON. */
  write(json: string): void;
}

/** What a pool thread needs to make the `Task` of an attempt. */
export interface PoolTask extends Pick<Task, "attempt" | "key" | "job" | "traceparent"> {
  call: number;
  /** The module that exports the set-up, if there is one. */
  setupFile: string | undefined;
  /** The bytes that the task has written and that the coroutine thread has yet to take. Both threads change it. */
  backlog: Int32Array;
  /** The name of the broadcast channel on which the service's stop is announced. */
  channel: string;
  logLevel: string;
}

export interface PoolCall {
  file: string;
  type: string;
  version: number;
  task: string;
  argument: unknown;
  /** Whether the type's `retry.when` applies. */
  asksWhen: boolean;
  /** The `traceparent` of the attempt's span, while tracing is on. */
  span?: string;
  /** Set if the function is to be given a `Task`. */
  details?: PoolTask;
  /** Notified just before the task is called. */
  started: Int32Array;
}

/** `progress` is the task's last, which could otherwise arrive too late. `chunks` is how many it has written. */
export type PoolOutcome = ({ result: Encoded } | { error: Encoded; hints: RetryHints }) & {
  progress?: Progress;
  chunks: number;
};
