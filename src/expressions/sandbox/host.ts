// The interface between a running program and its host, which is the job runner.

/** A durable step, not yet started. The program runs it with `yield*` and never looks at what it yields. */
export type Steps<Yield, Result = unknown> = Iterable<Yield, Result>;

/** One concurrent branch of the program, as a generator for the host to run. */
export type Branch<Yield> = Generator<Yield, unknown, unknown>;

/** The steps of `job` that take and give nothing but data. */
export const DATA_STEPS = [
  "sleep",
  "sleepUntil",
  "waitForSignal",
  "signalUrl",
  "progress",
  "log",
  "now",
  "random",
  "uuid",
  "patched",
  "spawn",
  "invokeCoroutineAndWait",
  "invokeRemoteAndWait",
] as const;
export type DataStep = (typeof DATA_STEPS)[number];

/**
 * All that a running program can reach. Arguments are the program's own, copied but not validated: the host
 * checks them, and whatever it throws the program can catch. Results are copied before the program sees them.
 */
export interface ProgramHost<Yield = unknown> {
  readonly id: string;
  readonly type: string;
  readonly key: string | null;
  readonly tags: readonly string[];
  readonly parentId: string | null;
  readonly scheduledFor: Date | null;
  /** Set for a job of the first edition that has no past to repeat, and can do without that edition's wrong results. */
  readonly isCorrected?: boolean;
  /** `job[name](...args)`. `now` gives a `Date`. */
  step(name: DataStep, args: unknown[]): Steps<Yield>;
  /** Calls a service's method as a step. Only called with names that the program was compiled with. */
  callService(service: string, method: string, args: unknown[], options?: unknown): Steps<Yield>;
  /** Lets other jobs run. It is not a step, and renews no budget. */
  giveWay(): Steps<Yield>;
  /** Runs the branches concurrently, and gives their results in order. */
  all(branches: Branch<Yield>[]): Steps<Yield, unknown[]>;
  /** Runs the branches concurrently, and gives the outcome of the first to end. */
  race(branches: Branch<Yield>[]): Steps<Yield>;
  /** `job.map` over the indexes of the program's list. `options` are the program's, not yet validated. */
  map(items: number[], branch: (item: number) => Branch<Yield>, options: unknown): Steps<Yield, unknown[]>;
  /** Runs a branch that a cancel does not interrupt. */
  shield(body: () => Branch<Yield>): Steps<Yield>;
}
