// The JSON of the routes for workers, queues and limits.
import type { Duration } from "./time.js";
import type { Problem } from "./wire.js";

/** A task that a worker has claimed. */
export interface RemoteTask<Input = unknown> {
  /** New for each claim. */
  id: string;
  /** Its job's id. */
  job: string;
  /** Its step's name. */
  name: string;
  input: Input;
  /** Counted from 1. */
  attempt: number;
  /** The same on every attempt, for use as an idempotency key. */
  key: string;
  /** The last one that was saved for this step, or null. */
  checkpoint: unknown;
  /** For how long the worker may be silent. */
  leaseMs: number;
  traceparent: string | null;
}

/** A result that a claim carried, and that was not taken. */
export type RefusedResult = { id: string } & Pick<Problem, "status" | "code" | "detail">;

export interface ClaimResponse {
  tasks: RemoteTask[];
  /** Present if the claim carried results. Those that it does not list are stored. */
  refused?: RefusedResult[];
}

/** A queue that has tasks or workers. */
export interface QueueInfo {
  name: string;
  /** The tasks that wait for a worker, or for their limits. */
  waiting: number;
  /** The tasks that workers have. */
  claimed: number;
  /** The tasks of paused jobs. */
  paused: number;
  /** When the oldest waiting task was queued. */
  oldestAt: string | null;
  /** The names of those that were heard from lately. "" stands for all that gave none. */
  workers: string[];
}

/** The body of `PUT /limits/:name`. It needs at least one of the fields. */
export interface LimitRequest {
  concurrency?: number | null;
  rateLimit?: { limit: number; per: Duration } | null;
}

/** A limit on steps. Its use is a sum of costs, over all its keys. */
export interface LimitInfo {
  name: string;
  concurrency: number | null;
  /** `per` is in milliseconds. */
  rateLimit: { limit: number; per: number } | null;
  /** Whether the set-up defines it, the API, or the API in place of the set-up. */
  source: "setup" | "api" | "override";
  /** The use by the attempts that are running. */
  active: number;
  /** The use by those that started within the rate limit's period. */
  started: number;
  /** How many attempts that name it have yet to start. */
  waiting: number;
  /** Until when an error's `retryAfter` holds the whole limit back. */
  pausedUntil: string | null;
}
