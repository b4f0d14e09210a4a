// Listing, reading and deleting jobs.

import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { JOB_STATES } from "../src/model/job.js";
import { JOB_ID } from "../src/model/job-id.js";
import { jobPageJson } from "../src/model/job-json.js";
import { limits } from "../src/model/limits.js";
import { closeOnLapse } from "../src/server/access/scopes.js";
import {
  countQuery,
  JSON_TYPE,
  jobId,
  jobParams,
  jobResponse,
  readJob,
  renderJob,
  waitQuery,
} from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";

const listQuery = z.strictObject({
  state: z.enum(JOB_STATES).optional(),
  type: nameSchema.optional(),
  key: nameSchema.optional(),
  tag: nameSchema.optional(),
  parent: z.string().toLowerCase().regex(JOB_ID, "must be a job's id").optional(),
  limit: countQuery(1, limits.jobsPerPage).default(50),
  cursor: z.string().regex(JOB_ID, "must be the `nextCursor` of an earlier answer").optional(),
});

export async function jobRoutes(app: App, { core, tokens }: RouteOptions): Promise<void> {
  app.route({
    method: "GET",
    url: "/jobs",
    schema: { querystring: listQuery },
    config: {
      operation: {
        id: "listJobs",
        tag: "Jobs",
        summary: "List jobs, newest first",
        responses: { 200: ["A page.", responses.jobPage] },
      },
    },
    handler: async (request, reply) => {
      const { cursor, ...filter } = request.query;
      const { rows, hasMore } = await core.reader.jobs({ ...filter, before: cursor });
      const jobs = rows.map((row) => renderJob(core, row));
      reply.type(JSON_TYPE);
      return jobPageJson(jobs, hasMore ? (rows.at(-1)?.id ?? null) : null);
    },
  });

  app.route({
    method: "GET",
    url: "/jobs/:id",
    schema: { params: jobParams, querystring: waitQuery },
    config: {
      scope: "progress",
      operation: {
        id: "getJob",
        tag: "Jobs",
        summary: "Get a job",
        responses: { 200: responses.THE_JOB_IN_SCOPE, 404: responses.NO_JOB },
      },
    },
    handler: async (request, reply) => {
      const id = jobId(request.params.id);
      const { wait } = request.query;
      if (wait) closeOnLapse(request, tokens, reply.raw);
      let row = await readJob(core, id);
      if (wait && row.finishedAt === null)
        row = (await core.hub.waitForEnd(id, wait, reply.raw)) ?? (await readJob(core, id));
      return jobResponse(core, reply, 200, row);
    },
  });

  app.route({
    method: "DELETE",
    url: "/jobs/:id",
    schema: { params: jobParams },
    config: {
      operation: {
        id: "deleteJob",
        tag: "Jobs",
        summary: "Delete a job that has ended",
        responses: { 204: ["It is deleted."], 404: responses.NO_JOB, 409: ["It has not ended."] },
      },
    },
    handler: async (request, reply) => {
      await core.engine.request("delete", { id: jobId(request.params.id) });
      return reply.code(204).send();
    },
  });
}
