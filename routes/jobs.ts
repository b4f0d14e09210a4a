// Listing, reading and deleting jobs.

import { z } from "zod";
import { JOB_ID } from "../src/model/job-id.js";
import { jobPageJson } from "../src/model/job-json.js";
import { selectionSchema, toCriteria } from "../src/model/job-selection.js";
import { limits } from "../src/model/limits.js";
import { closeOnLapse } from "../src/server/access/scopes.js";
import { listJobs } from "../src/server/finding.js";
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
import { findingRoutes } from "./finding.js";

const listQuery = selectionSchema.extend({
  limit: countQuery(1, limits.jobsPerPage).default(50),
  cursor: z.string().regex(JOB_ID, "must be the `nextCursor` of an earlier answer").optional(),
});

export async function jobRoutes(app: App, { core, tokens }: RouteOptions): Promise<void> {
  await findingRoutes(app, { core });

  app.route({
    method: "GET",
    url: "/jobs",
    schema: { querystring: listQuery },
    config: {
      operation: {
        id: "listJobs",
        tag: "Jobs",
        summary: "List jobs, newest first",
        responses: {
          200: ["A page. It may be short or empty though `nextCursor` is set.", responses.jobPage],
        },
      },
    },
    handler: async (request, reply) => {
      const { cursor, limit, ...selection } = request.query;
      const { rows, next } = await listJobs(core, toCriteria(selection, Date.now()), limit, cursor);
      reply.type(JSON_TYPE);
      return jobPageJson(
        rows.map((row) => renderJob(core, row)),
        next,
      );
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
