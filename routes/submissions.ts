// Submitting jobs, one at a time or in a batch.

import { z } from "zod";
import { type JobRow, newJobRow } from "../src/model/job.js";
import { limits } from "../src/model/limits.js";
import { submissionSchema, toSubmission } from "../src/model/submission.js";
import { idempotencyOf } from "../src/server/idempotency.js";
import { jobResponse, readJob, waitQuery } from "../src/server/job-responses.js";
import type { Operation } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import { idsOfRepeat } from "../src/server/repeated-submission.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { checkWebhook } from "../src/server/webhook-check.js";

const batchSchema = z
  .array(submissionSchema, "must be a JSON array of submissions, or JSON Lines with one a line")
  .min(1, "The batch is empty; send at least one job")
  .max(limits.batchJobs);

const REFUSALS: Operation["responses"] = {
  400: ["The body is faulty, or the job type is unknown."],
  422: ["The idempotency key was used with another body."],
  429: ["Too many jobs are queued; see `Retry-After`."],
};

export async function submissionRoutes(app: App, { core, guard }: RouteOptions): Promise<void> {
  app.route({
    method: "POST",
    url: "/jobs",
    schema: { body: submissionSchema, querystring: waitQuery },
    config: {
      operation: {
        id: "submitJob",
        tag: "Jobs",
        summary: "Submit a job",
        description: "The answer follows the commit that stores the job.",
        isIdempotent: true,
        responses: {
          200: ["With `wait`: the job, which has ended.", responses.job],
          202: ["The job. `Location` is its address.", responses.job],
          ...REFUSALS,
        },
      },
    },
    handler: async (request, reply) => {
      let id: string;
      let placed: JobRow | undefined;
      try {
        checkWebhook(guard, request.body);
        const job = toSubmission(request.body, core.catalog, Date.now());
        const idempotency = idempotencyOf(request, "submit", request.body);
        const response = await core.engine.request("submit", { jobs: [job], idempotency });
        [id = job.id] = "repeatOf" in response ? response.repeatOf : [];
        if ("placement" in response) placed = Object.assign(newJobRow(job), response.placement);
      } catch (error) {
        [id = ""] = await idsOfRepeat(core.engine, request, error);
      }

      const { wait } = request.query;
      const ended = wait ? await core.hub.waitForEnd(id, wait, reply.raw) : undefined;
      if (ended) return jobResponse(core, reply.header("location", `${app.prefix}/jobs/${id}`), 200, ended);
      return jobResponse(core, reply, 202, placed && !wait ? placed : await readJob(core, id));
    },
  });

  app.route({
    method: "POST",
    url: "/jobs/batch",
    schema: { body: batchSchema, querystring: z.strictObject({}) },
    bodyLimit: limits.batchBytes,
    config: {
      takesJsonLines: true,
      operation: {
        id: "submitBatch",
        tag: "Jobs",
        summary: "Submit many jobs, all or none",
        description: "The body is a JSON array, or JSON Lines.",
        isIdempotent: true,
        responses: { 202: ["Their ids, in order.", responses.batch], ...REFUSALS },
      },
    },
    handler: async (request, reply) => {
      reply.code(202);
      try {
        for (const [index, each] of request.body.entries()) checkWebhook(guard, each, [index]);
        const now = Date.now();
        const jobs = request.body.map((each, index) => toSubmission(each, core.catalog, now, [index]));
        const idempotency = idempotencyOf(request, "submit", request.body);
        const response = await core.engine.request("submit", { jobs, idempotency });
        return { ids: "repeatOf" in response ? response.repeatOf : jobs.map(({ id }) => id) };
      } catch (error) {
        return { ids: await idsOfRepeat(core.engine, request, error) };
      }
    },
  });
}
