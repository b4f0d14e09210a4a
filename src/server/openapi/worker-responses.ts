// The schemas of the responses about remote tasks, queues and limits. See responses.ts.
import { z } from "zod";
import type { LimitInfo, QueueInfo, RemoteTask } from "../../model/worker-wire.js";
import type { OperationResponse } from "./operation.js";

const count = z.int().min(0);

export const remoteTask = z.object({
  id: z.string().describe("New for each claim."),
  job: z.uuid(),
  name: z.string().describe("Its step's name."),
  input: z.unknown(),
  attempt: z.int().min(1),
  key: z.string().describe("The same on every attempt, for use as an idempotency key."),
  checkpoint: z.unknown().describe("The last one that was saved for this step, or null."),
  leaseMs: z.number().describe("For how long the worker may be silent."),
  traceparent: z.string().nullable(),
}) satisfies z.ZodType<RemoteTask>;

export const claim = z.object({
  tasks: z.array(remoteTask),
  refused: z
    .array(z.object({ id: z.string(), status: z.int(), code: z.string(), detail: z.string() }))
    .optional()
    .describe("Those of the claim's `results` that were not taken."),
});

export const queue = z.object({
  name: z.string(),
  waiting: count,
  claimed: count,
  paused: count.describe("The tasks of paused jobs."),
  oldestAt: z.iso.datetime().nullable().describe("When the oldest waiting task was queued."),
  workers: z.array(z.string()).describe("The names of those that were heard from in the last 30 seconds."),
}) satisfies z.ZodType<QueueInfo>;

export const limit = z.object({
  name: z.string(),
  concurrency: count.nullable(),
  rateLimit: z.object({ limit: count, per: z.number().describe("In milliseconds.") }).nullable(),
  source: z.enum(["setup", "api", "override"]),
  active: count.describe("The cost of the attempts that are running, over all keys."),
  started: count.describe("That of those which started within the rate limit's period."),
  waiting: count.describe("How many attempts that name it have yet to start."),
  pausedUntil: z.iso.datetime().nullable().describe("Until when an error's `retryAfter` holds it back."),
}) satisfies z.ZodType<LimitInfo>;

export const NO_TASK: OperationResponse = ["That cannot be a task's id."];
export const TASK_LOST: OperationResponse = [
  "The task is no longer this worker's. The code is `lease_lost` or `cancelled`.",
];
