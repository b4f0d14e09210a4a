import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { JOB_STATES } from "../src/model/job.js";
import { JOB_ID } from "../src/model/job-id.js";
import { jobPageJson } from "../src/model/job-json.js";
import { limits } from "../src/model/limits.js";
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
import type { App, Core } from "../src/server/routing.js";

const listQuery = z.strictObject({
  state: z.enum(JOB_STATES).optional(),
  type: nameSchema.optional(),
  key: nameSchema.optional(),
  tag: nameSchema.optional(),
  parent: z.string().toLowerCase().regex(JOB_ID, "must be a job's id").optional(),
  limit: countQuery(1, limits.jobsPerPage).default(50),
  cursor: z.string().regex(JOB_ID, "must be the `nextCursor` of an earlier answer").optional(),
});

export async function jobRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.get("/jobs", { schema: { querystring: listQuery } }, async (request, reply) => {
    const { cursor, ...filter } = request.query;
    const { rows, hasMore } = await core.reader.jobs({ ...filter, before: cursor });
    const nextCursor = hasMore ? (rows.at(-1)?.id ?? null) : null;
    reply.type(JSON_TYPE);
    return jobPageJson(
      rows.map((row) => renderJob(core, row)),
      nextCursor,
    );
  });

  app.get(
    "/jobs/:id",
    { schema: { params: jobParams, querystring: waitQuery }, config: { takesWatchToken: true } },
    async (request, reply) => {
      const id = jobId(request.params.id);
      const { wait } = request.query;
      let row = await readJob(core, id);
      if (wait && row.finishedAt === null)
        row = (await core.hub.waitForEnd(id, wait, reply.raw)) ?? (await readJob(core, id));
      return jobResponse(core, reply, 200, row);
    },
  );

  app.delete("/jobs/:id", { schema: { params: jobParams } }, async (request, reply) => {
    await core.engine.request("delete", { id: jobId(request.params.id) });
    return reply.code(204).send();
  });
}
