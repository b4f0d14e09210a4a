// The types that the author of a task or of a set-up works with.
import type { Logger } from "pino";
import type { Duration } from "../model/time.js";

/** How often a task that throws is tried, and how long the delays between its attempts are. */
export interface RetryOptions {
  /** The first attempt included. The default is 3. */
  attempts?: number;
  /** Before the second attempt. The default is one second. */
  delay?: Duration;
  /** By how much each delay is longer than the last. The default is 2. */
  factor?: number;
  /** The default is one hour. */
  maxDelay?: Duration;
  /** Gets the error as it was thrown. Gives `false` to stop, `true` to go on as usual, or the next delay. */
  when?(error: Error): boolean | Duration;
}

/** What one call of a task may set. */
export interface TaskOptions {
  /** Each field overrides that of the job type's `retry`. */
  retry?: RetryOptions;
  /** For each attempt. */
  timeout?: Duration;
  /** The limits that each attempt takes, all at once. With a `key`, each key has the whole allowance. */
  limits?: readonly (string | { name: string; cost?: number; key?: string | number })[];
}

/** What one call of a remote task may set. Its `timeout` and its limits begin when a worker claims it. */
export interface RemoteTaskOptions extends TaskOptions {
  /** The step's name. The default is the queue's. */
  name?: string;
  /** For how long a worker may be silent. The default is 30 seconds. */
  lease?: Duration;
}

/** How far a job has come. Watchers get each report, and the job shows the latest. */
export interface Progress {
  done?: number;
  total?: number;
  message?: string;
  data?: unknown;
}

/** The part of a `Task` that is about the attempt. */
export interface TaskContext {
  /** Aborted on a cancel, a timeout or a shutdown. */
  readonly signal: AbortSignal;
  /** From 1. */
  readonly attempt: number;
  /** The same on every attempt, and after a crash. Give it to whatever must not do its work twice. */
  readonly key: string;
  /** May be called at any rate. About ten values a second are kept, and always the last. */
  readonly progress: (progress: Progress) => void;
}

/**
 * An application adds its set-up to this interface, to give its tasks' `context` a type.
 *
 * @example
 * declare module "stepwell" {
 *   interface Register {
 *     setup: typeof setup;
 *   }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: applications add to it
export interface Register {}

type RegisteredContext = Register extends { setup: SetupDefinition<infer Context> } ? Context : unknown;

/** What a task's function is given for each attempt. */
export interface Task<Context = RegisteredContext> extends TaskContext {
  /** What the set-up's `context` has made on this thread. */
  readonly context: Context;
  /** The step's name. */
  readonly name: string;
  readonly job: {
    readonly id: string;
    readonly type: string;
    readonly key: string | null;
    readonly tags: readonly string[];
  };
  /** Writes to the service's log, with the job and the step. */
  readonly log: Logger;
  /** The W3C trace context, for requests that the task makes: the attempt's span, or with tracing off the submission's. */
  readonly traceparent: string | null;
  /** The job's stream, for output that watchers must get whole and at once. */
  readonly stream: {
    /**
     * Appends a JSON value. Throws if that cannot be stored. Await it, and the task keeps pace with the disk.
     *
     * @example for await (const delta of completion) await stream.write(delta);
     */
    write(chunk: unknown): Promise<void>;
  };
}

/** What the tasks of a service share. */
export interface SetupDefinition<Context = unknown> {
  /** Called once in each thread that runs tasks, and in no other. If it throws, the service does not start. */
  context?(): Context | Promise<Context>;
  /** Called for each context at a clean stop. */
  dispose?(context: Context): unknown;
  /** Runs around each attempt at a task. It calls `next`, and gives the task's result. */
  aroundTask?(task: Task<Context>, next: () => Promise<unknown>): unknown;
  /** The job type that is submitted when a job with no parent fails. */
  onJobFailed?: string;
  /** By name, the limits that tasks of any type can take. */
  limits?: Record<string, { concurrency?: number; rateLimit?: { limit: number; per: Duration } }>;
}
