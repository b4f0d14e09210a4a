// A simulated job's program: a tree of steps, which travels as the job's input.
import type { Need, StepLimit } from "../../src/model/step-limits.js";
import type { JobContext } from "../../src/runner/definition.js";
import type { Decisions, RunRecord } from "./history.js";
import type { Outside } from "./outside.js";

/** One node of a program. What `size` and `variant` mean is up to its kind, in steps.ts. */
export interface ProgramNode {
  kind: string;
  size: number;
  variant: number;
  parts: ProgramNode[];
}

export interface JobInput {
  program: ProgramNode;
  /** How many ancestors and spawners the job has. */
  level: number;
  /** For a submission with `unique` or `debounce`: its tick, which no other has. */
  serial?: number;
  /** For a child or a spawned job: who asked for it, at which node, and what that job had decided by then. */
  origin?: { job: string; node: string; decisions: Decisions };
}

/** Where in a job a node runs. */
export interface Place {
  readonly job: JobContext;
  readonly input: JobInput;
  readonly outside: Outside;
  readonly run: RunRecord;
  /** The node's path in the program. No program loops, so it names one step of a job. */
  readonly node: string;
  /** Shared by the nodes that run one after another in a branch. */
  readonly branch: { hasSeenError: boolean };
}

/** What becomes of the worker that has a task. */
export type Fate = "succeeds" | "fails" | "dies" | "freezes" | "gives up";

/** Tells the worker what to do, and what to record of the step. */
export interface RemoteInput {
  ms: number;
  /** Those of the first workers that claim it. Later ones succeed. */
  fates: Fate[];
  writes: boolean;
  hasTimeout: boolean;
  needs: Need[];
  decisions: Decisions;
}

export type Steps = Generator<unknown, unknown, unknown>;

/** Each level has its own type, so that no job waits for a place that its ancestor holds. */
export const TYPES = ["top", "middle", "bottom"] as const;
export const SIGNALS = ["a", "b"] as const;
export const QUEUES = ["q", "r"] as const;
export const LEASE_MS = 3000;

export const STEP_LIMITS: Record<string, StepLimit> = {
  pool: { concurrency: 2 },
  tenant: { concurrency: 1 },
  rate: { rateLimit: { limit: 2, perMs: 1500 } },
};

const [POOL, RATE] = [
  { name: "pool", cost: 1 },
  { name: "rate", cost: 1 },
];
const tenant = (key: string): Need => ({ name: "tenant", key, cost: 1 });

export const NEEDS: Need[][] = [
  [POOL],
  [{ ...POOL, cost: 2 }],
  [tenant("a")],
  [tenant("a"), POOL],
  [tenant("b"), tenant("a")],
  [RATE],
  [{ ...RATE, cost: 2 }, POOL],
  [{ ...RATE, key: "a" }, tenant("b")],
];

/** Gives the item that a random number stands for. */
export function pick<Item>(items: readonly Item[], number: number): Item {
  const item = items[number % items.length];
  if (item === undefined) throw new Error("There is nothing to pick from.");
  return item;
}

/** Gives a submission's fields for a random number. */
export function fieldsFor(number: number): { key?: string; timeout?: number; delay?: number } {
  return pick([{}, { key: "k" }, { key: "k" }, { key: "l" }, {}, { timeout: 3000 }, { delay: 500 }], number);
}
