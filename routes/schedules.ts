// Listing, putting and deleting schedules.

import { z } from "zod";
import { instantSchema, nameSchema } from "../src/model/check.js";
import { scheduleNotFound } from "../src/model/errors.js";
import { pitfallsOf } from "../src/model/schedule/pitfalls.js";
import { refuseNewPitfalls, scheduleSchema, toScheduleDefinition } from "../src/model/schedule/request.js";
import { nextTimes, type Schedule } from "../src/model/schedule/schedule.js";
import { formatInstant } from "../src/model/time.js";
import type { ScheduleInfo } from "../src/model/wire.js";
import type { OperationResponse } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { checkWebhook } from "../src/server/webhook-check.js";

const TIMES_SHOWN = 5;

const params = z.object({ name: nameSchema });
const querystring = z.strictObject({
  // A plus that was not escaped arrives as a space.
  from: z
    .string()
    .describe("Show the times after this instant, not after now.")
    .transform((text) => text.replace(/(:\d\d(?:\.\d+)?) (?=\d\d(:?\d\d)?$)/, "$1+"))
    .pipe(instantSchema)
    .optional(),
});

function describeSchedule(name: string, schedule: Schedule, from = Date.now()): ScheduleInfo {
  const { timing, given, overlap, lastJob } = schedule;
  const warnings = pitfallsOf(timing).map(({ message }) => `${message}.`);
  return {
    name,
    ...("everyMs" in timing ? { every: timing.everyMs } : timing),
    job: JSON.parse(given),
    overlap,
    lastJob,
    next: nextTimes(schedule, from, TIMES_SHOWN).map(formatInstant),
    ...(warnings.length > 0 && { warnings }),
  };
}

const NO_SCHEDULE: OperationResponse = ["There is no such schedule."];

export async function scheduleRoutes(app: App, { core, guard }: RouteOptions): Promise<void> {
  app.route({
    method: "GET",
    url: "/schedules",
    schema: { querystring },
    config: {
      operation: {
        id: "listSchedules",
        tag: "Schedules",
        summary: "List schedules",
        responses: { 200: ["The schedules.", responses.schedules] },
      },
    },
    handler: async ({ query }) => {
      const records = await core.reader.records("schedule");
      return {
        schedules: records.map(({ name, value }) => describeSchedule(name, JSON.parse(value), query.from)),
      };
    },
  });

  app.route({
    method: "GET",
    url: "/schedules/:name",
    schema: { params, querystring },
    config: {
      operation: {
        id: "getSchedule",
        tag: "Schedules",
        summary: "Get a schedule",
        responses: { 200: ["The schedule.", responses.schedule], 404: NO_SCHEDULE },
      },
    },
    handler: async ({ params: { name }, query }) => {
      const [record] = await core.reader.records("schedule", [name]);
      if (!record) throw scheduleNotFound(name);
      return describeSchedule(name, JSON.parse(record.value), query.from);
    },
  });

  app.route({
    method: "PUT",
    url: "/schedules/:name",
    schema: { params, querystring, body: scheduleSchema },
    config: {
      operation: {
        id: "putSchedule",
        tag: "Schedules",
        summary: "Make or replace a schedule",
        description: "Give `cron` or `every`. An unchanged schedule keeps its timing.",
        responses: {
          200: ["It was there before.", responses.schedule],
          201: ["It is new.", responses.schedule],
        },
      },
    },
    handler: async (request, reply) => {
      const { name } = request.params;
      checkWebhook(guard, request.body.job, ["job"]);
      await core.bodyThread.readSignatures([request.body.job.type]);
      const definition = toScheduleDefinition(request.body, core.catalog);
      await refuseNewPitfalls(definition.timing, async () => {
        const [record] = await core.reader.records("schedule", [name]);
        return record && JSON.parse(record.value).timing;
      });
      const { schedule, isNew } = await core.engine.request("putSchedule", { name, definition });
      reply.code(isNew ? 201 : 200);
      const info = describeSchedule(name, schedule, request.query.from);
      const { warnings } = info;
      if (warnings)
        request.log.warn({ schedule: name, warnings }, "A schedule may not fire when it is meant to");
      return info;
    },
  });

  app.route({
    method: "DELETE",
    url: "/schedules/:name",
    schema: { params },
    config: {
      operation: {
        id: "deleteSchedule",
        tag: "Schedules",
        summary: "Delete a schedule",
        responses: { 204: ["It is deleted."], 404: NO_SCHEDULE },
      },
    },
    handler: async (request, reply) => {
      await core.engine.request("deleteSchedule", { name: request.params.name });
      return reply.code(204).send();
    },
  });
}
