// The liveness and readiness probes.

import { StepwellError } from "../src/model/errors.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";

/** Gives the reason why the service takes no jobs, or undefined if it does. */
function whyNotReady(core: Core): string | undefined {
  if (core.phase !== "running") return `The service is ${core.phase}.`;
  if (core.isLeaving) return "The service is about to stop.";
  if (!core.engine.isStoreHealthy) return "The store cannot commit; the log says why.";
  return core.canRunJobs ? undefined : "No coroutine thread has loaded the job modules; the log says why.";
}

export async function healthRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.route({
    method: "GET",
    url: "/health",
    config: {
      isPublic: true,
      operation: {
        id: "getHealth",
        tag: "Service",
        summary: "Whether the process answers",
        responses: { 200: ["It does.", responses.status] },
      },
    },
    handler: () => ({ status: "ok" }),
  });

  app.route({
    method: "GET",
    url: "/ready",
    config: {
      isPublic: true,
      operation: {
        id: "getReadiness",
        tag: "Service",
        summary: "Whether the service takes jobs",
        responses: {
          200: ["It does.", responses.status],
          503: ["It is starting, stopping or without its store."],
        },
      },
    },
    handler: () => {
      const reason = whyNotReady(core);
      if (reason) throw new StepwellError("unavailable", reason);
      return { status: "ready" };
    },
  });
}
