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
  /** Set in a service that has a set-up. `progress` takes the reports of each call that is under way, by its number. */
  readonly link?: Pick<PoolTask, "channel" | "logLevel"> & { progress: Map<number, Task["progress"]> };
}

/** What a pool thread needs to make the `Task` of an attempt. */
export interface PoolTask extends Pick<Task, "attempt" | "key" | "job"> {
  call: number;
  /** The module that exports the set-up. */
  setupFile: string;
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
  /** Set in a service that has a set-up. */
  details?: PoolTask;
  /** Notified just before the task is called. */
  started: Int32Array;
}

/** `progress` is the task's last, which could otherwise arrive too late. */
export type PoolOutcome = ({ result: Encoded } | { error: Encoded; hints: RetryHints }) & {
  progress?: Progress;
};
