// The schemas of responses, for the OpenAPI document only: routes splice stored JSON together and validate nothing on
// the way out. The compiler checks each against the client's type, and a test against real responses.

import { z } from "zod";
import { EVENT_NAMES } from "../../model/event.js";
import { JOB_STATES } from "../../model/job.js";
import { COUNTER_NAMES, ENGINE_DURATION_NAMES, type Stats, type StatsSample } from "../../model/stats.js";
import type { IssuedToken, TokenInfo } from "../../model/token.js";
import { CONFLICT_POLICIES } from "../../model/unique.js";
import { WAIT_KINDS } from "../../model/wait.js";
import type { Job, JobPage, JobTypeInfo, ScheduleInfo, StreamPage, WatchToken } from "../../model/wire.js";
import type { OperationResponse } from "./operation.js";

const id = z.uuid();
const instant = z.iso.datetime();
const count = z.int().min(0);
const ms = z.number().describe("In milliseconds.");

export const storedError = z.looseObject({
  name: z.string(),
  message: z.string(),
  stack: z.string().optional(),
  cause: z.unknown().optional(),
  step: z.string().optional().describe("The name of the step that threw it."),
});

export const wait = z.object({
  kind: z.enum(WAIT_KINDS),
  message: z.string(),
  name: z.string().optional().describe("The step or signal."),
  until: instant.optional(),
  queue: z.string().optional().describe("The queue of a remote task."),
  job: id.optional().describe("The child, or the job that holds its unique key."),
});

export const job = z.object({
  id,
  type: z.string(),
  version: z.int(),
  state: z.enum(JOB_STATES),
  input: z.unknown(),
  output: z.unknown().describe("Null until it has succeeded."),
  error: storedError.nullable(),
  progress: z
    .looseObject({
      done: z.number().optional(),
      total: z.number().optional(),
      message: z.string().optional(),
      data: z.unknown().optional(),
    })
    .nullable(),
  waitingFor: z.array(wait).nullable().describe("All that holds it."),
  key: z.string().nullable(),
  priority: z.int(),
  tags: z.array(z.string()),
  parentId: id.nullable(),
  retryOf: id.nullable(),
  retriedAs: id.nullable().describe("The job that retried it last."),
  scheduledFor: instant.nullable().describe("The instant for which a schedule fired it."),
  unique: z.object({ key: z.string(), onConflict: z.enum(CONFLICT_POLICIES) }).optional(),
  debounce: z.object({ key: z.string(), delay: ms, maxDelay: ms.nullable() }).optional(),
  createdAt: instant,
  startedAt: instant.nullable(),
  finishedAt: instant.nullable(),
}) satisfies z.ZodType<Job>;

export const jobPage = z.object({
  jobs: z.array(job),
  nextCursor: z.string().nullable().describe("The `cursor` of the next page, if there is one."),
}) satisfies z.ZodType<JobPage>;

export const event = z.object({
  job: id,
  seq: z.int().min(1).describe("1, 2, 3… with no gap."),
  at: instant,
  event: z.enum(EVENT_NAMES),
  data: z.record(z.string(), z.unknown()),
});

export const eventPage = z.object({
  events: z.array(event),
  nextAfter: count.describe("The `after` of the next page."),
});

const ofStep = {
  seq: z.int().min(1),
  step: z.string().describe("The same on every attempt."),
  name: z.string(),
};

export const streamPage = z.object({
  entries: z.array(
    z.union([
      z.object({ ...ofStep, reset: z.literal(true).describe("That step's chunks so far are void.") }),
      z.object({ ...ofStep, chunk: z.unknown() }),
      z.object({ seq: ofStep.seq, end: z.enum(["succeeded", "failed", "cancelled"]) }),
    ]),
  ),
  nextAfter: count.describe("The `after` of the next page."),
}) satisfies z.ZodType<StreamPage>;

export const batch = z.object({ ids: z.array(id) });

export const watchToken = z.object({ token: z.string(), expiresAt: instant }) satisfies z.ZodType<WatchToken>;

export const issuedToken = z.object({
  token: z.string(),
  expiresAt: instant.nullable().describe("Null for a named token that lasts."),
}) satisfies z.ZodType<IssuedToken>;

const names = z.array(z.string()).optional();

const tokenInfo = z.object({
  name: z.string(),
  job: id.optional(),
  read: z.array(z.enum(["progress", "stream"])).optional(),
  signals: names,
  cancel: z.boolean().optional(),
  submit: names,
  queues: names,
  createdAt: instant,
  expiresAt: instant.nullable(),
}) satisfies z.ZodType<TokenInfo>;

export const tokens = z.object({ tokens: z.array(tokenInfo) });

const rate = z.object({ limit: count, per: ms }).nullable();

export const jobType = z.object({
  name: z.string(),
  description: z.string().nullable(),
  version: z.int().describe("The version that new jobs take."),
  versions: z.array(z.int()),
  input: z.record(z.string(), z.unknown()).nullable().describe("JSON Schema."),
  signals: z
    .record(z.string(), z.record(z.string(), z.unknown()).nullable())
    .optional()
    .describe("The JSON Schema of each signal that it declares."),
  paused: z.boolean(),
  limits: z.object({
    timeout: ms.nullable(),
    concurrency: count.nullable(),
    concurrencyPerKey: count.nullable(),
    rateLimit: rate,
    rateLimitPerKey: rate,
  }),
  source: z.string().nullish().describe("A program's source text."),
}) satisfies z.ZodType<JobTypeInfo>;

export const jobTypes = z.object({ types: z.array(jobType), nextCursor: z.string().nullable().optional() });

export const storedProgram = z.object({ name: z.string(), version: z.int() });
export const programVersion = storedProgram.extend({ source: z.string() });

export const schedule = z.object({
  name: z.string(),
  cron: z.string().optional(),
  timezone: z.string().optional(),
  every: ms.optional(),
  job: z.looseObject({ type: z.string(), input: z.unknown().optional() }),
  overlap: z.enum(["skip", "allow"]),
  lastJob: id.nullable(),
  description: z.string().describe("Its timing in words."),
  paused: z.boolean(),
  declaredBy: z
    .object({ type: z.string(), module: z.string().nullable(), isCurrent: z.boolean() })
    .optional()
    .describe("Set if a job type declares it. Once none does, `isCurrent` is false and it no longer fires."),
  next: z.array(instant).describe("The next five times. Empty while it does not fire."),
  warnings: z.array(z.string()).optional().describe("How its line or zone may be misread."),
}) satisfies z.ZodType<ScheduleInfo>;

export const schedules = z.object({ schedules: z.array(schedule) });

const jobCounts = z.record(z.enum(JOB_STATES), count);

const node = z.object({
  id: z.string(),
  host: z.string(),
  pid: count,
  status: z.enum(["running", "draining"]),
  concurrency: count,
  types: z.array(z.object({ name: z.string(), versions: z.array(z.int()) })),
  joinedAt: instant,
  leaseEndsAt: instant,
});

export const stats = z.object({
  uptimeMs: count,
  counters: z.record(z.enum(COUNTER_NAMES), count).describe("Of this process, since it started."),
  jobs: jobCounts.describe("Of the store."),
  types: z.array(z.object({ name: z.string(), jobs: jobCounts })),
  queues: z.array(z.object({ name: z.string(), count })),
  threads: z.array(
    z.object({
      id: count,
      status: z.enum(["starting", "running", "stopped"]),
      coroutines: count,
      cycles: count,
      utilization: z.number(),
    }),
  ),
  timers: z.array(z.object({ name: z.string(), period: ms, running: z.boolean(), timesRun: count })),
  durations: z.record(
    z.enum([...ENGINE_DURATION_NAMES, "cycle"]),
    z.object({ count, p50: ms, p90: ms, p99: ms, max: ms, sum: ms }),
  ),
  watchers: count,
  nodes: z.array(node).describe("The nodes of a cluster. Empty on SQLite."),
}) satisfies z.ZodType<Stats>;

const sample = z.object({
  at: instant,
  submitted: count,
  succeeded: count,
  failed: count,
  steps: count,
  queued: count,
  running: count,
  waiting: count,
  queueWaitMs: ms.nullable(),
  jobMs: ms.nullable(),
}) satisfies z.ZodType<StatsSample>;

export const statsHistory = z.object({ samples: z.array(sample) });

export const status = z.object({ status: z.string() });

export const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string().describe("Stable, for programs to go by."),
  detail: z.string().describe("The cause and the cure."),
  errors: z.array(z.object({ path: z.string(), message: z.string() })).optional(),
  line: count.optional().describe("In a program's source, from 1."),
  column: count.optional(),
});

// The responses that routes of several resources have.
export const THE_JOB: OperationResponse = ["The job.", job];
export const THE_JOB_IN_SCOPE: OperationResponse = [
  "The job. A token from `POST /tokens` gets only its `id`, and if it may read progress, its `state`, `progress` and times.",
  job,
];
export const NO_JOB: OperationResponse = ["There is no such job."];
export const NO_TYPE: OperationResponse = ["There is no such type."];
