// The types that the author of a job works with, and `defineJob`.

import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { z } from "zod";
import type { SchemaInput, SchemaOutput } from "../model/schema.js";
import type { Duration, Instant } from "../model/time.js";
import type { SubmissionFields } from "../model/wire.js";
import type { StartingFields } from "./starting.js";
import type { IfLosesMethods, StoredResult } from "./stored.js";
import type { Progress, RemoteTaskOptions, RetryOptions, Task, TaskOptions } from "./task-types.js";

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

export type { TaskContext } from "./task-types.js";

/** The second form is for a function that has optional parameters of its own. */
export type Tasks = Record<
  string,
  ((argument: never, task: Task) => unknown) | ((argument: never) => unknown)
>;

export type SignalSchemas = Record<string, StandardSchemaV1>;

/** A job type, given by its definition so that the input and the output are typed. */
interface Typed<Schema extends StandardSchemaV1, Output> {
  name: string;
  input?: Schema;
  run(input: never, job: never): JobSteps<Output>;
}

/** The `job` that a job's code is given. Each method makes a step, which does nothing until it is given to `yield*`. */
export interface JobContext<Own extends Tasks = Tasks, Signals extends SignalSchemas = Record<never, never>> {
  readonly id: string;
  readonly type: string;
  readonly key: string | null;
  readonly tags: readonly string[];
  /** The id of the job that waits for this one, if it is a child. */
  readonly parentId: string | null;
  /** The instant for which a schedule fired it, if one did. */
  readonly scheduledFor: Date | null;

  /**
   * Awaits `task` and stores its result, which has methods that storing takes away.
   *
   * @example
   * const address = yield* job.invokeTaskAndWait("resolve", () => new URL(url, "https://example.com"));
   */
  invokeTaskAndWait<Result>(
    name: string & NoInfer<IfLosesMethods<Result>>,
    task: (task: Task) => Result,
    options?: TaskOptions,
  ): JobStep<StoredResult<Result>>;
  /**
   * Awaits `task` and stores its result. This is where a job touches the world. A task that throws is tried again.
   *
   * @example
   * const page = yield* job.invokeTaskAndWait("fetch", ({ signal }) => download(url, signal), { timeout: "30s" });
   */
  invokeTaskAndWait<Result>(
    name: string,
    task: (task: Task) => Result,
    options?: TaskOptions,
  ): JobStep<Awaited<Result>>;

  /**
   * Runs one of the type's `tasks` on a thread of the task pool, and stores its result.
   *
   * @example
   * // With `tasks: { countPrimes }` in the definition:
   * const count = yield* job.invokeAsTaskAndWait("countPrimes", 1_000_000);
   */
  invokeAsTaskAndWait<Name extends keyof Own & string>(
    name: Name,
    argument?: Parameters<Own[Name]>[0],
    options?: TaskOptions,
  ): JobStep<StoredResult<ReturnType<Own[Name]>>>;

  /**
   * Has a worker in another process do a task, and stores its result. Meanwhile the job holds no slot.
   *
   * @example
   * const labels = yield* job.invokeRemoteAndWait("classify", { url }, { lease: "1m", retry: { attempts: 5 } });
   */
  invokeRemoteAndWait<Result = unknown>(
    queue: string,
    input?: unknown,
    options?: RemoteTaskOptions,
  ): JobStep<Result>;

  /**
   * Runs a nested generator as part of this job.
   *
   * @example
   * const page = yield* job.invokeLocalAndWait(function* () {
   *   yield* job.sleep("1m");
   *   return yield* job.invokeTaskAndWait("fetch", () => download(url));
   * });
   */
  invokeLocalAndWait<Result>(steps: JobBranch<Result>): JobStep<Result>;

  /**
   * Runs a child job, and gives its output or throws its error. Cancelling this job cancels the child.
   *
   * @example
   * const thumbnail = yield* job.invokeCoroutineAndWait(resize, { url, width: 200 });
   */
  invokeCoroutineAndWait<Schema extends StandardSchemaV1, Output>(
    type: Typed<Schema, Output>,
    input?: SchemaInput<Schema>,
    options?: SubmissionFields,
  ): JobStep<Output>;
  /**
   * The same for a type that is given by name, such as a program.
   *
   * @example
   * const thumbnail = yield* job.invokeCoroutineAndWait("resize", { url, width: 200 }, { priority: 5 });
   */
  invokeCoroutineAndWait<Output = unknown>(
    type: string,
    input?: unknown,
    options?: SubmissionFields,
  ): JobStep<Output>;

  /**
   * Starts an independent job, once, and gives its id. Cancelling this job leaves it alone.
   *
   * @example
   * const id = yield* job.spawn(resize, { url, width: 200 }, { delay: "1h" });
   */
  spawn<Schema extends StandardSchemaV1>(
    type: Typed<Schema, unknown> | string,
    input?: SchemaInput<Schema>,
    options?: SubmissionFields,
  ): JobStep<string>;

  /**
   * Runs branches side by side and gives their results in order. The first failure cancels the rest.
   *
   * @example
   * const [page, approval] = yield* job.all([
   *   job.invokeTaskAndWait("fetch", () => download(url)),
   *   job.waitForSignal("approve"),
   * ]);
   */
  all<const Branches extends readonly JobBranch[]>(
    branches: Branches,
  ): JobStep<{ -readonly [Index in keyof Branches]: ResultOf<Branches[Index]> }>;

  /**
   * Like `all`, with a branch for each item and at most `concurrency` of them under way.
   *
   * @example
   * const pages = yield* job.map(urls, (url) => job.invokeTaskAndWait("fetch", () => download(url)), {
   *   concurrency: 4,
   * });
   */
  map<Item, Result>(
    items: Iterable<Item>,
    branch: (item: Item, index: number) => JobStep<Result> | JobSteps<Result>,
    options?: { concurrency?: number },
  ): JobStep<Result[]>;

  /**
   * Ends as the first branch to end does, and cancels the rest.
   *
   * @example
   * const decision = yield* job.race([job.waitForSignal("approve"), job.waitForSignal("reject")]);
   */
  race<const Branches extends readonly JobBranch[]>(branches: Branches): JobStep<ResultOf<Branches[number]>>;

  /**
   * Waits for a duration, through any restart. A job whose branches all wait holds no slot.
   *
   * @example
   * yield* job.sleep("3d");
   */
  sleep(duration: Duration): JobStep<void>;

  /**
   * Waits until an instant. If that has passed, it ends at once.
   *
   * @example
   * yield* job.sleepUntil("2030-01-31T09:00:00Z");
   */
  sleepUntil(instant: Instant): JobStep<void>;

  /**
   * Waits for one of the type's `signals`, and gives what its schema makes of the body.
   *
   * @example
   * // With `signals: { approve: z.object({ by: z.string() }) }` in the definition:
   * const approval = yield* job.waitForSignal("approve");
   */
  waitForSignal<Name extends keyof Signals>(
    name: Name & keyof Signals,
    options?: { timeout?: Duration },
  ): JobStep<SchemaOutput<Signals[Name]>>;
  /**
   * Gives the body of the oldest signal of this name that the job has not had, or throws a `TimeoutError`.
   *
   * @example
   * const approval = yield* job.waitForSignal("approve", { timeout: "7d" });
   */
  waitForSignal<Body = unknown>(name: string, options?: { timeout?: Duration }): JobStep<Body>;

  /**
   * Gives a URL, under `--public-url`, at which a `POST` sends this job the signal once, with no other credential. It is
   * the same on every replay, and good for 30 days by default.
   *
   * @example
   * const link = yield* job.signalUrl("approve", { expiresIn: "7d" });
   */
  signalUrl(name: string, options?: { expiresIn?: Duration }): JobStep<string>;

  /**
   * Tells watchers how far the job has come. A replay does not send it again.
   *
   * @example
   * yield* job.progress({ done: 3, total: 10, message: "Importing" });
   */
  progress(progress: Progress): JobStep<void>;

  /**
   * Adds a `log` event to the job, for its watchers. A replay does not add it again.
   *
   * @example
   * yield* job.log("Skipped a page", { url });
   */
  log(message: string, data?: unknown): JobStep<void>;

  /**
   * The time, the same on every replay.
   *
   * @example
   * const startedAt = yield* job.now();
   */
  now(): JobStep<Date>;

  /**
   * A number from 0 up to 1, the same on every replay.
   *
   * @example
   * yield* job.sleep(60_000 * (yield* job.random()));
   */
  random(): JobStep<number>;

  /**
   * A random UUID, the same on every replay.
   *
   * @example
   * const orderId = yield* job.uuid();
   */
  uuid(): JobStep<string>;

  /**
   * Whether to take a path that a deploy has added: false for a job that had come past this point before, and otherwise
   * true. A replay gets the same answer.
   *
   * @example
   * if (yield* job.patched("fetch twice")) yield* job.invokeTaskAndWait("fetch", () => download(url));
   */
  patched(name: string): JobStep<boolean>;

  /**
   * Runs steps in spite of a cancel, for clean-up in `finally`.
   *
   * @example
   * try {
   *   yield* job.waitForSignal("approve");
   * } finally {
   *   yield* job.shield(job.invokeTaskAndWait("release", () => releaseSeat()));
   * }
   */
  shield<Result>(steps: JobBranch<Result>): JobStep<Result>;

  /**
   * Lets other jobs and branches run, and a cancel in. For long loops that take no other step.
   *
   * @example
   * for (const url of urls) {
   *   classify(url);
   *   yield* job.giveWay();
   * }
   */
  giveWay(): JobStep<void>;
}

/** At most `limit` jobs start within any period of the length `per`. */
export interface RateLimit {
  limit: number;
  per: Duration;
}

/** A job type: its name, its input, its limits and its code. */
export interface JobDefinition<
  Name extends string = string,
  Schema extends StandardSchemaV1 = z.ZodType,
  Output = unknown,
  Own extends Tasks = Tasks,
  Signals extends SignalSchemas = Record<never, never>,
> {
  name: Name;
  /** Never set. It carries the signals' types to the client. */
  readonly "~signals"?: Signals;
  description?: string;
  /** Any Standard Schema, such as zod's. Checked at submission. What it parses to is stored and given to `run`. */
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
  /** The job's code. It is replayed, so outside its tasks it may depend only on its input and its steps' results. */
  run(input: SchemaOutput<Schema>, job: JobContext<Own, Signals>): JobSteps<Output>;
  /** Clean-up after a failure, a timeout or a cancel. Its steps run in spite of the cancel. */
  onError?(error: Error, input: SchemaOutput<Schema>, job: JobContext<Own, Signals>): JobSteps<unknown>;
}

/**
 * The fields that `defineJob` takes beside those of `JobDefinition`. They stand apart because a class that implements
 * that interface may have members of its own with these names.
 */
export interface JobDeclarations<
  Schema extends StandardSchemaV1 = StandardSchemaV1,
  Signals extends SignalSchemas = SignalSchemas,
> extends StartingFields<SchemaInput<Schema>, SchemaOutput<Schema>> {
  /** By name: the schema of a signal's body. A body that does not fit is refused. */
  signals?: Signals;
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
  Schema extends StandardSchemaV1 = z.ZodUnknown,
  Output = void,
  Own extends Tasks = Record<never, never>,
  Signals extends SignalSchemas = Record<never, never>,
>(
  definition:
    | (JobDefinition<Name, Schema, Output, Own, Signals> & JobDeclarations<Schema, Signals>)
    | JobDefinition<Name, Schema, Output, Own, Signals>,
): JobDefinition<Name, Schema, Output, Own, Signals> {
  return definition;
}
