import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { newJobId } from "../src/model/job-id.js";
import { encodeAround, encodeValue } from "../src/model/value.js";
import { idempotencyOf } from "../src/server/idempotency.js";
import { jobId, jobParams, jobResponse } from "../src/server/job-responses.js";
import type { App, Core } from "../src/server/routing.js";

const retryBody = z
  .strictObject({ from: nameSchema.optional().describe("The name of the first step to do again.") })
  .nullish();

export async function jobControlRoutes(app: App, { core }: { core: Core }): Promise<void> {
  for (const kind of ["cancel", "pause", "resume"] as const) {
    app.post(`/jobs/:id/${kind}`, { schema: { params: jobParams } }, async (request, reply) => {
      const row = await core.engine.request("sendToJob", { id: jobId(request.params.id), message: { kind } });
      return jobResponse(core, reply, 200, row);
    });
  }

  app.post("/jobs/:id/retry", { schema: { params: jobParams, body: retryBody } }, async (request, reply) => {
    const given = { id: jobId(request.params.id), newId: newJobId(), from: request.body?.from };
    return jobResponse(core, reply, 202, await core.engine.request("retry", given));
  });

  app.post(
    "/jobs/:id/signals/:name",
    { schema: { params: jobParams.extend({ name: nameSchema }) } },
    async (request, reply) => {
      const id = jobId(request.params.id);
      const { name } = request.params;
      const body = request.body ?? null;
      const data = encodeAround({ name }, "body", encodeValue(body, "The signal"));
      const idempotency = idempotencyOf(request, `signal ${id}`, [name, body]);
      const row = await core.engine.request("sendToJob", {
        id,
        message: { kind: "signal", name, data },
        idempotency,
      });
      return jobResponse(core, reply, 202, row);
    },
  );
}
