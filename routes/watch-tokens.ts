// Issuing tokens that can read one job.

import { z } from "zod";
import { positiveDurationSchema } from "../src/model/check.js";
import { formatInstant, parseDuration } from "../src/model/time.js";
import { jobId, jobParams, readJob } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";

const DEFAULT_MS = parseDuration("1h");
/** A single watch token cannot be revoked, so none lasts for ever. */
const MAX_MS = parseDuration("30d");

const body = z
  .strictObject({
    expiresIn: positiveDurationSchema
      .refine((ms) => ms <= MAX_MS, "must be 30 days at most")
      .nullish()
      .describe("How long the token is good for: an hour by default, and 30 days at most."),
  })
  .nullish();

export async function watchTokenRoutes(app: App, { core, watchTokens }: RouteOptions): Promise<void> {
  app.route({
    method: "POST",
    url: "/jobs/:id/watch-token",
    schema: { params: jobParams, body },
    config: {
      operation: {
        id: "createWatchToken",
        tag: "Events",
        summary: "Make a token that can read this one job",
        responses: { 200: ["The token.", responses.watchToken], 404: responses.NO_JOB },
      },
    },
    handler: async (request, reply) => {
      const { id } = await readJob(core, jobId(request.params.id));
      const expiresAt = Date.now() + (request.body?.expiresIn ?? DEFAULT_MS);
      reply.header("cache-control", "no-store");
      return { token: watchTokens.issue(id, expiresAt), expiresAt: formatInstant(expiresAt) };
    },
  });
}
