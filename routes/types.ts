// Listing job types, and pausing and resuming them.

import { z } from "zod";
import type { Operation } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";
import { describeType } from "../src/server/type-responses.js";

const typeParams = z.object({ name: z.string() });

const TYPE_RESPONSES: Operation["responses"] = {
  200: ["The type.", responses.jobType],
  404: responses.NO_TYPE,
};

const CONTROLS = [
  { verb: "pause", summary: "Stop starting a type's jobs" },
  { verb: "resume", summary: "Start a type's jobs again" },
] as const;

export async function typeRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.route({
    method: "GET",
    url: "/types",
    config: {
      operation: {
        id: "listTypes",
        tag: "Types",
        summary: "List job types",
        responses: { 200: ["The types.", responses.jobTypes] },
      },
    },
    handler: () => ({ types: core.catalog.names().map((name) => describeType(core, name)) }),
  });

  app.route({
    method: "GET",
    url: "/types/:name",
    schema: { params: typeParams },
    config: {
      operation: { id: "getType", tag: "Types", summary: "Get a job type", responses: TYPE_RESPONSES },
    },
    handler: ({ params }) => describeType(core, params.name),
  });

  for (const { verb, summary } of CONTROLS) {
    app.route({
      method: "POST",
      url: `/types/:name/${verb}`,
      schema: { params: typeParams },
      config: { operation: { id: `${verb}Type`, tag: "Types", summary, responses: TYPE_RESPONSES } },
      handler: async ({ params: { name } }) => {
        const type = describeType(core, name);
        const paused = verb === "pause";
        await core.engine.request("pauseType", { name, paused });
        return { ...type, paused };
      },
    });
  }
}
