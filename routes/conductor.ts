// The calls that Conductor's worker SDKs make, on Stepwell's queues.

import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { check, nameSchema } from "../src/model/check.js";
import { StepwellError } from "../src/model/errors.js";
import type { ClaimedTask } from "../src/model/ticket.js";
import type { RemoteTask } from "../src/model/worker-wire.js";
import { checkBody } from "../src/server/bodies.js";
import { countQuery } from "../src/server/job-responses.js";
import { NO_TASK, TASK_LOST } from "../src/server/openapi/worker-responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { conductorUpdateCheck, MAX_TASKS_PER_CLAIM } from "../src/server/workers/checks.js";
import { openPoll, sendReport } from "../src/server/workers/requests.js";

const BASE = "/conductor/api";
const ACCESS = { scope: "queues", tokenHeader: "x-authorization", isWrite: true } as const;

const pollParams = z.object({ taskType: nameSchema });
const pollQuery = z.object({
  workerid: z.literal("").or(nameSchema).optional(),
  domain: z.string().optional().describe("With one, the queue is `domain:taskType`."),
});
const batchQuery = pollQuery.extend({
  count: countQuery(0, 2 ** 31).default(1),
  timeout: countQuery(0, 2 ** 31)
    .default(100)
    .describe("How long to wait for a task, in milliseconds."),
});

const fields = z.record(z.string(), z.unknown());
const conductorTask = z.looseObject({
  taskId: z.string(),
  workflowInstanceId: z.uuid().describe("The job's id."),
  referenceTaskName: z.string().describe("The step's name."),
  inputData: fields.describe("The input. One that is no object stands under `input`."),
  outputData: fields.describe("The checkpoint."),
  correlationId: z.string().describe("The task's `key`, which is the same on every attempt."),
  retryCount: z.int(),
  responseTimeoutSeconds: z.int().describe("The lease."),
});

/** The SDKs for typed languages take nothing but an object. */
function asFields(name: string, value: unknown): Record<string, unknown> {
  if (value === null) return {};
  return typeof value === "object" && !Array.isArray(value) ? { ...value } : { [name]: value };
}

function toConductorTask({ json }: ClaimedTask, taskType: string): z.output<typeof conductorTask> {
  const { id, job, name, input, checkpoint, key, attempt, leaseMs }: RemoteTask = JSON.parse(json);
  return {
    taskId: id,
    taskType,
    taskDefName: taskType,
    status: "IN_PROGRESS",
    workflowInstanceId: job,
    referenceTaskName: name,
    inputData: asFields("input", input),
    outputData: asFields("checkpoint", checkpoint),
    correlationId: key,
    retryCount: attempt - 1,
    responseTimeoutSeconds: Math.max(Math.floor(leaseMs / 1000), 1),
  };
}

export async function conductorRoutes(app: App, options: RouteOptions): Promise<void> {
  async function poll(
    reply: FastifyReply,
    taskType: string,
    query: z.output<typeof batchQuery>,
  ): Promise<object[]> {
    const { workerid, domain, count, timeout: waitMs } = query;
    const queue = domain ? check(nameSchema, `${domain}:${taskType}`, ["domain"]) : taskType;
    reply.header("cache-control", "no-store");
    if (count === 0) return [];
    const request = { queue, worker: workerid || null, count: Math.min(count, MAX_TASKS_PER_CLAIM), waitMs };
    return (await openPoll(options, reply, request).tasks).map((task) => toConductorTask(task, taskType));
  }

  /** Gives the task's id. */
  async function update(request: FastifyRequest): Promise<string> {
    const report = await checkBody(request, conductorUpdateCheck, options);
    await sendReport(options, request, report).catch((error: unknown) => {
      const isLost = error instanceof StepwellError && ["lease_lost", "cancelled"].includes(error.code);
      // An SDK repeats a refused result for a minute, and takes no other task in that slot meanwhile.
      if (!isLost || (report.end ?? report.returnAfterMs) === undefined) throw error;
    });
    return report.id;
  }

  app.route({
    method: "POST",
    url: `${BASE}/token`,
    bodyLimit: 16 * 1024,
    schema: { body: z.looseObject({ keySecret: z.string().describe("One of this service's tokens.") }) },
    config: {
      isPublic: true,
      operation: {
        id: "conductorGetToken",
        tag: "Conductor",
        summary: "Give the key's secret back, for the SDK to send as `X-Authorization`",
        responses: { 200: ["The secret. It is checked where it is used.", z.object({ token: z.string() })] },
      },
    },
    handler: ({ body }, reply) => reply.header("cache-control", "no-store").send({ token: body.keySecret }),
  });

  app.route({
    method: "GET",
    url: `${BASE}/tasks/poll/batch/:taskType`,
    // A HEAD would claim tasks and drop them.
    exposeHeadRoute: false,
    schema: { params: pollParams, querystring: batchQuery },
    config: {
      ...ACCESS,
      operation: {
        id: "conductorPollBatch",
        tag: "Conductor",
        summary: "Claim tasks",
        responses: { 200: ["The tasks, which may be none.", z.array(conductorTask)] },
      },
    },
    handler: ({ params, query }, reply) => poll(reply, params.taskType, query),
  });

  app.route({
    method: "GET",
    url: `${BASE}/tasks/poll/:taskType`,
    exposeHeadRoute: false,
    schema: { params: pollParams, querystring: pollQuery },
    config: {
      ...ACCESS,
      operation: {
        id: "conductorPoll",
        tag: "Conductor",
        summary: "Claim one task",
        responses: { 200: ["The task.", conductorTask], 204: ["There is none."] },
      },
    },
    handler: async ({ params, query }, reply) => {
      const [task] = await poll(reply, params.taskType, { ...query, count: 1, timeout: 0 });
      return task ?? reply.code(204).send();
    },
  });

  app.route({
    method: "POST",
    url: `${BASE}/tasks`,
    schema: { body: conductorUpdateCheck.schema },
    config: {
      ...ACCESS,
      bodyCheck: conductorUpdateCheck,
      operation: {
        id: "conductorUpdateTask",
        tag: "Conductor",
        summary: "Complete, fail or postpone a task, or extend its lease",
        description: "The result of a task that is no longer the worker's is ignored.",
        responses: { 200: ["The task's id.", { "text/plain": z.string() }], 404: NO_TASK, 409: TASK_LOST },
      },
    },
    handler: update,
  });

  app.route({
    method: "POST",
    url: `${BASE}/tasks/update-v2`,
    schema: { body: conductorUpdateCheck.schema },
    config: {
      ...ACCESS,
      bodyCheck: conductorUpdateCheck,
      operation: {
        id: "conductorUpdateTaskV2",
        tag: "Conductor",
        summary: "The same, for newer SDKs",
        description: "It never gives a next task, since an SDK that is stopping would drop it.",
        responses: { 204: ["It is done."], 404: NO_TASK, 409: TASK_LOST },
      },
    },
    handler: async (request, reply) => {
      await update(request);
      return reply.code(204).send();
    },
  });
}
