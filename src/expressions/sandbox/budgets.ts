// The resource limits of a program, and the sizes that its data is counted by.

/** What one execution of a program may use. */
export const BUDGETS = {
  /** In one branch, between two of its steps. `prices.ts` says what an operation is. */
  operations: 50_000_000,
  /** In all branches together, between two steps of any of them. */
  jobOperations: 60_000_000,
  callDepth: 500,
  stringLength: 8 * 2 ** 20,
  arrayLength: 2_000_000,
  /** Bytes allocated in the whole execution. What is still in use cannot be seen from here, so garbage counts too. */
  data: 256 * 2 ** 20,
} as const;

export const FIRST_EDITION_JOB_OPERATIONS = 200_000_000;

/** How many operations may run where the branch cannot give way, as in one built-in or in a `toJSON`. */
export const MAX_UNINTERRUPTED = 18_000_000;

/** `sharedData` is the memory that the programs on one thread have together. */
export type Budget = keyof typeof BUDGETS | "sharedData";

/** A branch's time slice: after this many operations it lets other jobs run. */
export const GIVE_WAY_EVERY = 50_000;

/** The bytes charged to the data budget for each kind of thing, based on V8's own sizes. */
export const BYTES = { header: 32, item: 8, property: 48, function: 256, branch: 1024 } as const;
