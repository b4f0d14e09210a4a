/** A durable step, not yet started. The program runs it with `yield*` and never looks at what it yields. */
export type Steps<Yield, Result = unknown> = Iterable<Yield, Result>;

export type Branch<Yield> = Generator<Yield, unknown, unknown>;

/** The steps of `job` that take and give nothing but data. */
export const DATA_STEPS = [
  "sleep",
  "sleepUntil",
  "waitForSignal",
  "progress",
  "log",
  "now",
  "random",
  "uuid",
  "spawn",
  "invokeCoroutineAndWait",
] as const;
export type DataStep = (typeof DATA_STEPS)[number];

/**
 * All that a running program can reach. Arguments are the program's own, copied but not validated: the host
 * checks them, and whatever it throws the program can catch. Results are copied before the program sees them.
 */
export interface ProgramHost<Yield = unknown> {
  readonly id: string;
  readonly type: string;
  /** `job[name](...args)`. `now` gives a `Date`. */
  step(name: DataStep, args: unknown[]): Steps<Yield>;
  /** Only ever asked for a service and method that the program was compiled with. */
  callService(service: string, method: string, args: unknown[]): Steps<Yield>;
  giveWay(): Steps<Yield>;
  all(branches: Branch<Yield>[]): Steps<Yield, unknown[]>;
  race(branches: Branch<Yield>[]): Steps<Yield>;
  map(items: number[], branch: (item: number) => Branch<Yield>, options: unknown): Steps<Yield, unknown[]>;
  shield(body: () => Branch<Yield>): Steps<Yield>;
}
