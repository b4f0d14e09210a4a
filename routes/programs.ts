// Uploading, reading and retiring programs.

import { z } from "zod";
import { nameSchema } from "../src/model/check.js";
import { quote, StepwellError } from "../src/model/errors.js";
import { type ProgramVersion, programKey, typeIsCode } from "../src/model/program.js";
import { programCheck } from "../src/server/bodies/checks.js";
import { checkBody } from "../src/server/bodies.js";
import { countQuery } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import { untilAllNodesHave } from "../src/server/program-spread.js";
import type { App, RouteOptions } from "../src/server/routing.js";

const params = z.object({ name: nameSchema });
const versionParams = params.extend({ version: countQuery(1, 2 ** 31 - 1) });
const querystring = z.strictObject({});

export async function programRoutes(app: App, { core, guard }: RouteOptions): Promise<void> {
  app.route({
    method: "PUT",
    url: "/types/:name",
    schema: { params, querystring },
    config: {
      takesText: true,
      bodyCheck: programCheck,
      operation: {
        id: "putProgram",
        tag: "Types",
        summary: "Upload a program",
        body: {
          content: { "text/plain": z.string(), "application/json": z.looseObject({}) },
          isRequired: true,
        },
        responses: {
          200: ["It is unchanged.", responses.storedProgram],
          201: ["It is a new version.", responses.storedProgram],
          400: ["The program is faulty; `line` and `column` say where."],
          409: [
            "A job module defines this type, a schedule's name is taken, or there are too many programs.",
          ],
        },
      },
    },
    handler: async (request, reply) => {
      const { name } = request.params;
      if (core.catalog.isCode(name)) throw typeIsCode(name);
      const program = await checkBody(request, programCheck, { core, guard });
      const { version, isNew, revision } = await core.engine.request("putProgram", { name, ...program });
      await untilAllNodesHave(core, revision);
      reply.code(isNew ? 201 : 200);
      return { name, version };
    },
  });

  app.route({
    method: "GET",
    url: "/types/:name/versions/:version",
    schema: { params: versionParams, querystring },
    config: {
      operation: {
        id: "getProgramVersion",
        tag: "Types",
        summary: "Get the source of a program's version",
        responses: {
          200: ["The version.", responses.programVersion],
          404: ["There has been no such version."],
        },
      },
    },
    handler: async ({ params: { name, version } }) => {
      const [record] = await core.reader.records("programVersion", [programKey(name, version)]);
      if (!record)
        throw new StepwellError("not_found", `No program ${quote(name)} has had a version ${version}.`);
      const { source }: ProgramVersion = JSON.parse(record.value);
      return { name, version, source };
    },
  });

  app.route({
    method: "DELETE",
    url: "/types/:name",
    schema: { params, querystring },
    config: {
      operation: {
        id: "deleteProgram",
        tag: "Types",
        summary: "Retire a program",
        responses: {
          204: ["It takes no new jobs."],
          404: responses.NO_TYPE,
          409: ["A job module defines this type, or it is paused and has queued jobs."],
        },
      },
    },
    handler: async ({ params: { name } }, reply) => {
      const { revision } = await core.engine.request("retireProgram", { name });
      await untilAllNodesHave(core, revision);
      return reply.code(204).send();
    },
  });
}
