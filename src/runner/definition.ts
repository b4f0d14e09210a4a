// What the author of a job sees.
import type { z } from "zod";
import type { Duration, Instant } from "../model/time.js";
import type { SubmissionFields } from "../model/wire.js";

/** Something for a job to do. Nothing happens until it is given to `yield*`, `job.all` or `job.race`. */
export interface JobStep<Result> {
  [Symbol.iterator](): Iterator<JobStep<unknown>, Result, unknown>;
}

/** The generator of a job, or of a helper that it calls with `yield*`. */
export type JobSteps<Result = void> = Generator<unknown, Result, unknown>;

/** A step, a generator, or a function that gives either. */
export type JobBranch<Result = unknown> =
  JobStep<Result> | JobSteps<Result> | (() => JobStep<Result> | JobSteps<Result>);

type ResultOf<Branch> = Branch extends JobBranch<infer Result> ? Result : never;

export interface RetryOptions {
  /** The first attempt included. The default is 3. */
  attempts?: number;
  /** Before the second attempt. The default is one second. */
  delay?: Duration;
  /** By how much each delay is longer than the last. The default is 2. */
  factor?: number;
  /** The default is one hour. */
  maxDelay?: Duration;
}

export interface TaskOptions {
  retry?: RetryOptions;
  /** For each attempt. */
  timeout?: Duration;
}

export interface Progress {
  done?: number;
  total?: number;
  message?: string;
  data?: unknown;
}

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

export type Tasks = Record<string, (argument: never) => unknown>;

/** A job type, given by its definition so that the input and the output are typed. */
interface Typed<Schema extends z.ZodType, Output> {
  name: string;
  input?: Schema;
  run(input: never, job: never): JobSteps<Output>;
}

export interface JobContext<Own extends Tasks = Tasks> {
  readonly id: string;
  readonly type: string;

  /**
   * Awaits `task` and stores its result. This is where a job touches the world.
   *
   * @example const page = yield* job.invokeTaskAndWait("fetch", ({ signal }) => download(url, signal));
   */
  invokeTaskAndWait<Result>(
    name: string,
    task: (context: TaskContext) => Result,
    options?: TaskOptions,
  ): JobStep<Awaited<Result>>;

  /** Runs one of the type's `tasks` on a thread of the task pool, and stores its result. */
  invokeAsTaskAndWait<Name extends keyof Own & string>(
    name: Name,
    argument?: Parameters<Own[Name]>[0],
    options?: TaskOptions,
  ): JobStep<Awaited<ReturnType<Own[Name]>>>;

  /** Runs a nested generator as part of this job. */
  invokeLocalAndWait<Result>(steps: JobBranch<Result>): JobStep<Result>;

  /** Runs a child job, and gives its output or throws its error. Cancelling this job cancels the child. */
  invokeCoroutineAndWait<Schema extends z.ZodType, Output>(
    type: Typed<Schema, Output>,
    input?: z.input<Schema>,
    options?: SubmissionFields,
  ): JobStep<Output>;
  invokeCoroutineAndWait<Output = unknown>(
    type: string,
    input?: unknown,
    options?: SubmissionFields,
  ): JobStep<Output>;

  /** Starts an independent job, once, and gives its id. */
  spawn<Schema extends z.ZodType>(
    type: Typed<Schema, unknown> | string,
    input?: z.input<Schema>,
    options?: SubmissionFields,
  ): JobStep<string>;

  /** Runs branches side by side and gives their results in order. The first failure cancels the rest. */
  all<const Branches extends readonly JobBranch[]>(
    branches: Branches,
  ): JobStep<{ -readonly [Index in keyof Branches]: ResultOf<Branches[Index]> }>;

  /** Like `all`, with a branch for each item and at most `concurrency` of them under way. */
  map<Item, Result>(
    items: Iterable<Item>,
    branch: (item: Item, index: number) => JobStep<Result> | JobSteps<Result>,
    options?: { concurrency?: number },
  ): JobStep<Result[]>;

  /** Ends as the first branch to end does, and cancels the rest. */
  race<const Branches extends readonly JobBranch[]>(branches: Branches): JobStep<ResultOf<Branches[number]>>;

  sleep(duration: Duration): JobStep<void>;
  sleepUntil(instant: Instant): JobStep<void>;

  /** Gives the body of the oldest signal of this name that the job has not had, or throws a `TimeoutError`. */
  waitForSignal<Body = unknown>(name: string, options?: { timeout?: Duration }): JobStep<Body>;

  progress(progress: Progress): JobStep<void>;
  log(message: string, data?: unknown): JobStep<void>;

  /** The time, the same on every replay. */
  now(): JobStep<Date>;
  /** A number from 0 up to 1, the same on every replay. */
  random(): JobStep<number>;
  /** A random UUID, the same on every replay. */
  uuid(): JobStep<string>;

  /** Runs steps in spite of a cancel, for clean-up in `finally`. */
  shield<Result>(steps: JobBranch<Result>): JobStep<Result>;

  /** Lets other jobs and branches run, and a cancel in. For long loops that take no other step. */
  giveWay(): JobStep<void>;
}

export interface RateLimit {
  limit: number;
  per: Duration;
}

export interface JobDefinition<
  Name extends string = string,
  Schema extends z.ZodType = z.ZodType,
  Output = unknown,
  Own extends Tasks = Tasks,
> {
  name: Name;
  description?: string;
  /** Checked at submission. What it parses to is stored and given to `run`. */
  input?: Schema;
  /** A job runs only on the version it was submitted to, and new jobs take the highest. The default is 1. */
  version?: number;
  /** CPU-heavy functions for `job.invokeAsTaskAndWait`. */
  tasks?: Own;
  /** The default for its tasks. */
  retry?: RetryOptions;
  /** For the whole job, from its start. */
  timeout?: Duration;
  /** How many may run at once. A waiting job does not count. */
  concurrency?: number;
  /** How many with one key may be between their start and their end. */
  concurrencyPerKey?: number;
  rateLimit?: RateLimit;
  rateLimitPerKey?: RateLimit;
  run(input: z.output<Schema>, job: JobContext<Own>): JobSteps<Output>;
  /** Clean-up after a failure, a timeout or a cancel. Its steps run in spite of the cancel. */
  onError?(error: Error, input: z.output<Schema>, job: JobContext<Own>): JobSteps<unknown>;
}

/**
 * Gives a job type's definition its types, and otherwise returns it as it is.
 *
 * @example
 * export default defineJob({
 *   name: "greet",
 *   input: z.object({ who: z.string() }),
 *   *run({ who }, job) {
 *     yield* job.sleep("1s");
 *     return `Hello, ${who}`;
 *   },
 * });
 */
export function defineJob<
  const Name extends string,
  Schema extends z.ZodType = z.ZodUnknown,
  Output = void,
  Own extends Tasks = Record<never, never>,
>(definition: JobDefinition<Name, Schema, Output, Own>): JobDefinition<Name, Schema, Output, Own> {
  return definition;
}
