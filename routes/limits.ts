// Listing, setting and deleting limits on steps.

import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { quote, StepwellError } from "../src/model/errors.js";
import { stepLimitSchema } from "../src/model/step-limit-schemas.js";
import * as responses from "../src/server/openapi/worker-responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { readLimits } from "../src/server/workers/overview.js";

const params = z.object({ name: nameSchema });

export async function limitRoutes(app: App, { core }: RouteOptions): Promise<void> {
  app.route({
    method: "GET",
    url: "/limits",
    config: {
      operation: {
        id: "listLimits",
        tag: "Limits",
        summary: "List the limits on steps, with their use",
        responses: { 200: ["The limits.", z.object({ limits: z.array(responses.limit) })] },
      },
    },
    handler: async () => ({ limits: await readLimits(core) }),
  });

  app.route({
    method: "PUT",
    url: "/limits/:name",
    schema: { params, body: stepLimitSchema },
    config: {
      operation: {
        id: "putLimit",
        tag: "Limits",
        summary: "Make a limit, or override the set-up's",
        responses: { 200: ["The limit, which holds from now on.", responses.limit] },
      },
    },
    handler: async ({ params: { name }, body }) => {
      await core.engine.request("setLimit", { name, limit: body });
      const limit = (await readLimits(core)).find((each) => each.name === name);
      if (!limit)
        throw new StepwellError("not_found", `The limit ${quote(name)} was deleted as soon as it was put.`);
      return limit;
    },
  });

  app.route({
    method: "DELETE",
    url: "/limits/:name",
    schema: { params },
    config: {
      operation: {
        id: "deleteLimit",
        tag: "Limits",
        summary: "Undo a PUT",
        responses: {
          204: ["The set-up's limit holds again. If it has none, the steps that name this one fail."],
          404: ["No such limit was put."],
        },
      },
    },
    handler: async ({ params: { name } }, reply) => {
      if (await core.engine.request("setLimit", { name, limit: null })) return reply.code(204).send();
      const message = `No limit ${quote(name)} was put. One that the set-up defines is removed in its code.`;
      throw new StepwellError("not_found", message);
    },
  });
}
