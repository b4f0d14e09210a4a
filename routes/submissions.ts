// Submitting jobs, one at a time or in a batch.

import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { StepwellError } from "../src/model/errors.js";
import { type JobRow, newJobRow } from "../src/model/job.js";
import { limits } from "../src/model/limits.js";
import { submissionSchema } from "../src/model/submission.js";
import { grantOf } from "../src/server/access/scopes.js";
import { batchCheck, batchSchema, submissionCheck } from "../src/server/bodies/checks.js";
import { checkBody } from "../src/server/bodies.js";
import { jobResponse, readJob, waitQuery } from "../src/server/job-responses.js";
import type { Operation } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import { idsOfRepeat } from "../src/server/repeated-submission.js";
import type { App, RouteOptions } from "../src/server/routing.js";

const REFUSALS: Operation["responses"] = {
  400: ["The body is faulty, or the job type is unknown."],
  409: ["Another job holds its unique key, or has another webhook."],
  422: ["The idempotency key was used with another body."],
  429: ["Too many jobs are queued, or too many bytes under way; see `Retry-After`."],
};

export async function submissionRoutes(app: App, options: RouteOptions): Promise<void> {
  const { core } = options;

  /** Stores one job, and gives its row if that needs no read. A request that waits keeps no input in memory. */
  async function submitOne(
    request: FastifyRequest,
    willWait: boolean,
  ): Promise<{ id: string; row?: JobRow }> {
    const checked = await checkBody(request, submissionCheck, options);
    if ("refusal" in checked) {
      const [id = ""] = await idsOfRepeat(core.engine, checked);
      return { id };
    }
    const [job] = checked.jobs;
    const response = await core.engine.submit(checked.jobs, checked.idempotency);
    if ("ids" in response) return { id: response.ids[0] ?? job.id };
    return { id: job.id, row: willWait ? undefined : Object.assign(newJobRow(job), response.placement) };
  }

  app.route({
    method: "POST",
    url: "/jobs",
    schema: { body: submissionSchema, querystring: waitQuery },
    config: {
      scope: "submit",
      bodyCheck: submissionCheck,
      operation: {
        id: "submitJob",
        tag: "Jobs",
        summary: "Submit a job",
        description:
          "The answer follows the commit that stores the job. A `traceparent` header puts it into that trace.",
        isIdempotent: true,
        responses: {
          200: ["With `wait`: the job, which has ended.", responses.job],
          202: [
            "The job that took the submission. `Location` is its address. A scoped token gets only its `id`.",
            responses.job,
          ],
          ...REFUSALS,
        },
      },
    },
    handler: async (request, reply) => {
      const { wait } = request.query;
      const isProducer = grantOf(request) !== undefined;
      if (isProducer && wait !== undefined)
        throw new StepwellError(
          "forbidden",
          "This token may submit a job, but not wait for it; leave out `wait`.",
        );
      const { id, row } = await submitOne(request, Boolean(wait));
      // Whatever else its token may read is of another job.
      if (isProducer) return reply.code(202).header("location", `${app.prefix}/jobs/${id}`).send({ id });
      const ended = wait ? await core.hub.waitForEnd(id, wait, reply.raw) : undefined;
      if (ended) return jobResponse(core, reply.header("location", `${app.prefix}/jobs/${id}`), 200, ended);
      return jobResponse(core, reply, 202, row ?? (await readJob(core, id)));
    },
  });

  app.route({
    method: "POST",
    url: "/jobs/batch",
    schema: { body: batchSchema, querystring: z.strictObject({}) },
    bodyLimit: limits.batchBytes,
    config: {
      takesJsonLines: true,
      bodyCheck: batchCheck,
      operation: {
        id: "submitBatch",
        tag: "Jobs",
        summary: "Submit many jobs, all or none",
        description: "The body is a JSON array, or JSON Lines. A `traceparent` header applies to every job.",
        isIdempotent: true,
        responses: { 202: ["Their ids, in order.", responses.batch], ...REFUSALS },
      },
    },
    handler: async (request, reply) => {
      const checked = await checkBody(request, batchCheck, options);
      reply.code(202);
      if ("refusal" in checked) return { ids: await idsOfRepeat(core.engine, checked) };
      const { jobs, idempotency } = checked;
      const response = await core.engine.submit(jobs, idempotency);
      if ("ids" in response) return response;
      return { ids: Array.isArray(jobs) ? jobs.map(({ id }) => id) : jobs.ids };
    },
  });
}
