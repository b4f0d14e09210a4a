// Counting jobs, grouping failures, and acting on all the jobs that match a filter.

import { z } from "zod";
import { type BulkOrder, toBulkJob } from "../src/model/bulk.js";
import { bulkSchema } from "../src/model/bulk-request.js";
import { selectionSchema, toCriteria } from "../src/model/job-selection.js";
import { plainVersion } from "../src/model/program.js";
import { parseSignal } from "../src/model/schema.js";
import type { Failures, JobTotal } from "../src/model/wire.js";
import { countJobs, groupFailures } from "../src/server/finding.js";
import { idempotencyOf } from "../src/server/idempotency.js";
import { countQuery, jobResponse, readJob } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";

const MAX_GROUPS = 200;
/** The signal's body is in the bulk job's every call, and is checked on the HTTP thread. */
const BODY_LIMIT = 128 * 1024;

const count = z.int().min(0);
const instant = z.iso.datetime();
const isLowerBound = z
  .literal(true)
  .optional()
  .describe("Set if the search had to stop, and more jobs may match.");

const total = z.object({ count, isLowerBound }) satisfies z.ZodType<JobTotal>;

const failures = z.object({
  groups: z.array(
    z.object({
      fingerprint: z.string(),
      type: z.string(),
      step: z.string().nullable(),
      name: z.string(),
      message: z.string().describe("That of its last failure."),
      count,
      retried: count.describe("How many of them have `retriedAs`."),
      firstAt: instant,
      lastAt: instant,
      lastJob: z.uuid(),
      trend: z.array(count).describe("Its failures in equal parts of the time between `from` and `to`."),
    }),
  ),
  moreGroups: count.describe("How many smaller groups were left out."),
  from: instant,
  to: instant,
  isLowerBound,
}) satisfies z.ZodType<Failures>;

/** Throws unless the body fits the signal's schema in every type and version that the filter allows. */
function checkSignalBody({ catalog }: Core, { name, body, filter }: BulkOrder): void {
  if (name === undefined || !catalog.declaresSignal(name)) return;
  for (const type of filter.type === undefined ? catalog.names() : [filter.type]) {
    if (!catalog.isCode(type)) continue;
    for (const { version, signals } of catalog.versions(type)) {
      const schema = signals?.get(name);
      if (schema && (filter.version ?? plainVersion(version)) === plainVersion(version))
        parseSignal(schema, name, body ?? null, ["body"]);
    }
  }
}

export async function findingRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.route({
    method: "GET",
    url: "/jobs/count",
    schema: { querystring: selectionSchema },
    config: {
      operation: {
        id: "countJobs",
        tag: "Jobs",
        summary: "Count the jobs that match",
        responses: { 200: ["Their number.", total] },
      },
    },
    handler: ({ query }) => countJobs(core, toCriteria(query, Date.now())),
  });

  app.route({
    method: "GET",
    url: "/failures",
    schema: { querystring: selectionSchema.extend({ limit: countQuery(1, MAX_GROUPS).default(50) }) },
    config: {
      operation: {
        id: "listFailures",
        tag: "Jobs",
        summary: "Group the failed jobs that match by their cause",
        description: "Errors that differ only in numbers, ids, paths or quoted text are one group.",
        responses: { 200: ["The groups, largest first.", failures] },
      },
    },
    handler: ({ query: { limit, ...selection } }) => {
      const now = Date.now();
      return groupFailures(core, toCriteria(selection, now), limit, now);
    },
  });

  app.route({
    method: "POST",
    url: "/jobs/bulk",
    bodyLimit: BODY_LIMIT,
    schema: { body: bulkSchema },
    config: {
      operation: {
        id: "actOnJobs",
        tag: "Jobs",
        summary: "Act on all the jobs that match",
        description: "It touches each job once, and none that was created after the request.",
        isIdempotent: true,
        responses: {
          200: ["With `dryRun`: how many match.", total],
          202: ["The job that does it. Its output is `{matched, done, skipped}`.", responses.job],
        },
      },
    },
    handler: async (request, reply) => {
      const { dryRun, filter, ...rest } = request.body;
      const now = Date.now();
      const order = { ...rest, filter: toCriteria(filter, now) };
      checkSignalBody(core, order);
      const matching = await countJobs(core, order.filter);
      if (dryRun) return matching;
      const job = toBulkJob(order, matching, now);
      const response = await core.engine.submit([job], idempotencyOf(request, "bulk", [rest, filter]));
      const [id = job.id] = "ids" in response ? response.ids : [];
      return jobResponse(core, reply, 202, await readJob(core, id));
    },
  });
}
