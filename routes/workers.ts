// The routes of workers: claiming remote tasks, and reporting on them.

import { z } from "zod";
import { durationSchema, nameSchema } from "../src/model/check.js";
import type { RefusedResult } from "../src/model/worker-wire.js";
import { allowsQueue } from "../src/server/access/scopes.js";
import type { BodyCheck } from "../src/server/bodies/checks.js";
import { checkBody } from "../src/server/bodies.js";
import { JSON_TYPE } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/worker-responses.js";
import { toProblem } from "../src/server/problem.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import {
  claimCheck,
  completionCheck,
  failureCheck,
  heartbeatCheck,
  type ReportBody,
  taskId,
} from "../src/server/workers/checks.js";
import { readQueues } from "../src/server/workers/overview.js";
import { openPoll, sendReport } from "../src/server/workers/requests.js";

const REPORTS: [verb: string, summary: string, bodyCheck?: BodyCheck<unknown, ReportBody>][] = [
  ["heartbeat", "Renew a task's lease, and store its progress, checkpoint and chunks", heartbeatCheck],
  ["complete", "Give a task's result", completionCheck],
  ["fail", "Fail an attempt at a task", failureCheck],
  ["release", "Hand a task back, without using up its attempt"],
];

export async function workerRoutes(app: App, options: RouteOptions): Promise<void> {
  app.route({
    method: "GET",
    url: "/queues",
    config: {
      scope: "queues",
      operation: {
        id: "listQueues",
        tag: "Workers",
        summary: "List the queues that have tasks or workers",
        responses: {
          200: [
            "The queues. A scoped token sees only its own.",
            z.object({ queues: z.array(responses.queue) }),
          ],
        },
      },
    },
    handler: async (request) => ({
      queues: (await readQueues(options.core)).filter(({ name }) => allowsQueue(request, name)),
    }),
  });

  app.route({
    method: "POST",
    url: "/queues/:queue/claim",
    schema: {
      params: z.object({ queue: nameSchema }),
      querystring: z.strictObject({ wait: durationSchema.optional().describe("In place of the body's.") }),
      body: claimCheck.schema,
    },
    config: {
      scope: "queues",
      bodyCheck: claimCheck,
      operation: {
        id: "claimTasks",
        tag: "Workers",
        summary: "Claim tasks, and give the results of earlier ones",
        description: "It responds once there is a task, `wait` is up, or one of `results` is refused.",
        responses: { 200: ["The tasks, which may be none.", responses.claim] },
      },
    },
    handler: async (request, reply) => {
      const {
        worker,
        count,
        reports,
        waitMs = request.query.wait ?? 0,
      } = await checkBody(request, claimCheck, options);
      const refused: RefusedResult[] = [];
      // They go first and are not awaited, so that the claim shares their commit and can have their permits.
      const reported = (reports ?? []).map((report) =>
        sendReport(options, request, report).catch((error: unknown) => {
          const { status, code, detail } = toProblem(error, request);
          refused.push({ id: report.id, status, code, detail });
          poll?.stopWaiting();
        }),
      );
      const { queue } = request.params;
      const poll = count > 0 ? openPoll(options, reply, { queue, worker, count, waitMs }) : undefined;
      const [tasks = []] = await Promise.all([poll?.tasks, ...reported]);
      reply.type(JSON_TYPE);
      return `{"tasks":[${tasks.map(({ json }) => json)}]${reports ? `,"refused":${JSON.stringify(refused)}` : ""}}`;
    },
  });

  for (const [verb, summary, bodyCheck] of REPORTS) {
    app.route({
      method: "POST",
      url: `/tasks/:id/${verb}`,
      schema: { params: z.object({ id: z.string() }), ...(bodyCheck && { body: bodyCheck.schema }) },
      config: {
        scope: "queues",
        bodyCheck,
        operation: {
          id: `${verb}Task`,
          tag: "Workers",
          summary,
          responses: {
            200: ["It is stored.", z.object({})],
            404: responses.NO_TASK,
            409: responses.TASK_LOST,
          },
        },
      },
      handler: async (request) => {
        const id = taskId(request.params.id);
        const body: ReportBody = bodyCheck
          ? await checkBody(request, bodyCheck, options)
          : { end: "unclaimed" };
        await sendReport(options, request, { id, ...body });
        return {};
      },
    });
  }
}
