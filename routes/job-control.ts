// Acting on a job: cancel, pause, resume, run now, retry and signals.

import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { newJobId } from "../src/model/job-id.js";
import { signalCheck } from "../src/server/bodies/checks.js";
import { checkBody } from "../src/server/bodies.js";
import { idempotencyOf } from "../src/server/idempotency.js";
import { jobId, jobParams, jobResponse, withPayloads } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { checkSignal } from "../src/server/signal-check.js";

const retryBody = z
  .strictObject({ from: nameSchema.optional().describe("The name of the first step to do again.") })
  .nullish();

const CONTROLS = [
  { kind: "cancel", summary: "Cancel a job", effect: "Its tasks are aborted and its clean-up runs." },
  { kind: "pause", summary: "Pause a job", effect: "It takes hold at the next step." },
  { kind: "resume", summary: "Resume a job", effect: "A paused job goes on." },
  {
    kind: "runNow",
    summary: "Run a job now",
    effect: "It ends the job's `delay`, `runAt` or a task's back-off.",
  },
] as const;

export async function jobControlRoutes(app: App, { core, guard }: RouteOptions): Promise<void> {
  for (const { kind, summary, effect } of CONTROLS) {
    app.route({
      method: "POST",
      url: `/jobs/:id/${kind === "runNow" ? "run-now" : kind}`,
      schema: { params: jobParams },
      config: {
        scope: kind === "cancel" ? "cancel" : undefined,
        operation: {
          id: `${kind}Job`,
          tag: "Jobs",
          summary,
          description: `${effect} Safe to repeat.`,
          responses: {
            200: kind === "cancel" ? responses.THE_JOB_IN_SCOPE : responses.THE_JOB,
            404: responses.NO_JOB,
          },
        },
      },
      handler: async (request, reply) => {
        const row = await core.engine.request("sendToJob", {
          id: jobId(request.params.id),
          message: { kind },
        });
        return jobResponse(core, reply, 200, await withPayloads(core, row));
      },
    });
  }

  app.route({
    method: "POST",
    url: "/jobs/:id/retry",
    schema: { params: jobParams, body: retryBody },
    config: {
      operation: {
        id: "retryJob",
        tag: "Jobs",
        summary: "Go on with a failed or cancelled job, as a new one",
        isIdempotent: true,
        responses: {
          202: ["The new job, or an earlier retry that lives or has succeeded.", responses.job],
          404: responses.NO_JOB,
          409: [
            "It did not fail and was not cancelled, a job that the retry needs has been deleted, or another holds its unique key.",
          ],
        },
      },
    },
    handler: async (request, reply) => {
      const id = jobId(request.params.id);
      const from = request.body?.from;
      const idempotency = idempotencyOf(request, `retry ${id}`, [from]);
      const row = await core.engine.request("retry", { id, newId: newJobId(), from, idempotency });
      return jobResponse(core, reply, 202, await withPayloads(core, row));
    },
  });

  app.route({
    method: "POST",
    url: "/jobs/:id/signals/:name",
    schema: { params: jobParams.extend({ name: nameSchema }) },
    config: {
      scope: "signal",
      bodyCheck: signalCheck,
      operation: {
        id: "signalJob",
        tag: "Jobs",
        summary: "Send a signal",
        description: "A signal that comes before the job waits for it is kept.",
        body: { content: z.unknown(), isRequired: false },
        isIdempotent: true,
        responses: {
          202: responses.THE_JOB_IN_SCOPE,
          400: ["The body does not fit the schema that the job's type declares for this signal."],
          404: responses.NO_JOB,
          409: ["The job has ended."],
        },
      },
    },
    handler: async (request, reply) => {
      const id = jobId(request.params.id);
      const { message, idempotency } = await checkBody(request, signalCheck, { core, guard });
      if (core.catalog.declaresSignal(request.params.name)) await checkSignal(core, id, message, idempotency);
      const row = await core.engine.request("sendToJob", { id, message, idempotency });
      return jobResponse(core, reply, 202, await withPayloads(core, row));
    },
  });
}
