// Listing job types, and pausing and resuming them.

import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { limits } from "../src/model/limits.js";
import { countQuery } from "../src/server/job-responses.js";
import type { Operation } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";
import { describeType, describeTypes } from "../src/server/type-responses.js";

const typeParams = z.object({ name: z.string() });

// Not strict, since this route has always ignored what else is in its query.
const listQuery = z.object({
  limit: countQuery(1, limits.programs)
    .optional()
    .describe("The most types in a page. Without it, all are listed."),
  cursor: nameSchema.optional().describe("The `nextCursor` of the page before."),
});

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
    schema: { querystring: listQuery },
    config: {
      operation: {
        id: "listTypes",
        tag: "Types",
        summary: "List job types",
        responses: { 200: ["The types, by name. With `limit`, also `nextCursor`.", responses.jobTypes] },
      },
    },
    handler: async ({ query: { limit, cursor = "" } }) => {
      const names = core.catalog.names().filter((name) => name > cursor);
      const page = names.slice(0, limit);
      const types = await describeTypes(core, page);
      if (limit === undefined) return { types };
      return { types, nextCursor: page.length < names.length ? page.at(-1) : null };
    },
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
        const type = await describeType(core, name);
        const paused = verb === "pause";
        await core.engine.request("pauseType", { name, paused });
        return { ...type, paused };
      },
    });
  }
}
