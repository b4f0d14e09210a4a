// The messages between a runner and the threads of its task pool.
import type { TaskPool } from "../concurrency/index.js";
import type { Encoded } from "../model/value.js";

/** Where pool tasks run. */
export interface Pool {
  readonly threads: TaskPool;
  /** The module that the threads load. Its export `runPoolTask` takes a `PoolCall` and gives a `PoolOutcome`. */
  readonly entryPoint: URL;
}

export interface PoolCall {
  file: string;
  type: string;
  version: number;
  task: string;
  argument: unknown;
  /** Notified just before the task is called. */
  started: Int32Array;
}

export type PoolOutcome = { result: Encoded } | { error: Encoded };
