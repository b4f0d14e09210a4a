// Listing, putting, deleting and controlling schedules.

import { z } from "zod";
import { instantSchema, nameSchema } from "../src/model/check.js";
import { scheduleNotFound } from "../src/model/errors.js";
import { limits } from "../src/model/limits.js";
import { toBackfill } from "../src/model/schedule/backfill.js";
import { describeTiming } from "../src/model/schedule/describe.js";
import { pitfallsOf } from "../src/model/schedule/pitfalls.js";
import {
  backfillSchema,
  refuseNewPitfalls,
  scheduleSchema,
  toScheduleDefinition,
} from "../src/model/schedule/request.js";
import { nextTimes, type Schedule } from "../src/model/schedule/schedule.js";
import { formatInstant } from "../src/model/time.js";
import type { ScheduleInfo } from "../src/model/wire.js";
import { idempotencyOf } from "../src/server/idempotency.js";
import { jobResponse, readJob, withPayloads } from "../src/server/job-responses.js";
import type { OperationResponse } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core, RouteOptions } from "../src/server/routing.js";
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

async function describeSchedule(name: string, schedule: Schedule, from = Date.now()): Promise<ScheduleInfo> {
  const { timing, given, overlap, lastJob, paused = false, declared, dormant } = schedule;
  const warnings = pitfallsOf(timing).map(({ message }) => `${message}.`);
  return {
    name,
    ...("everyMs" in timing ? { every: timing.everyMs } : timing),
    description: await describeTiming(timing),
    job: JSON.parse(given),
    overlap,
    paused,
    ...(declared && {
      declaredBy: { type: declared.type, module: declared.module ?? null, isCurrent: !dormant },
    }),
    lastJob,
    next: paused || dormant ? [] : nextTimes(schedule, from, TIMES_SHOWN).map(formatInstant),
    ...(warnings.length > 0 && { warnings }),
  };
}

async function readSchedule({ reader }: Core, name: string): Promise<Schedule> {
  const [record] = await reader.records("schedule", [name]);
  if (!record) throw scheduleNotFound(name);
  return JSON.parse(record.value);
}

const IS_DECLARED: OperationResponse = ["A job type declares it."];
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
      const schedules = records.map(({ name, value }) =>
        describeSchedule(name, JSON.parse(value), query.from),
      );
      return { schedules: await Promise.all(schedules) };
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
    handler: async ({ params: { name }, query }) =>
      describeSchedule(name, await readSchedule(core, name), query.from),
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
          409: IS_DECLARED,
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
      const info = await describeSchedule(name, schedule, request.query.from);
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
        responses: { 204: ["It is deleted."], 404: NO_SCHEDULE, 409: IS_DECLARED },
      },
    },
    handler: async (request, reply) => {
      await core.engine.request("deleteSchedule", { name: request.params.name });
      return reply.code(204).send();
    },
  });

  for (const [verb, summary] of Object.entries({ pause: "Pause a schedule", resume: "Resume a schedule" })) {
    app.route({
      method: "POST",
      url: `/schedules/:name/${verb}`,
      schema: { params },
      config: {
        operation: {
          id: `${verb}Schedule`,
          tag: "Schedules",
          summary,
          description: "A pause outlasts deploys. What it misses is left to a backfill. Safe to repeat.",
          responses: { 200: ["The schedule.", responses.schedule], 404: NO_SCHEDULE },
        },
      },
      handler: async ({ params: { name } }) =>
        describeSchedule(
          name,
          await core.engine.request("pauseSchedule", { name, paused: verb === "pause" }),
        ),
    });
  }

  app.route({
    method: "POST",
    url: "/schedules/:name/trigger",
    schema: { params },
    config: {
      operation: {
        id: "triggerSchedule",
        tag: "Schedules",
        summary: "Fire a schedule now",
        description: "It fires whatever its pause and `overlap`, and keeps its rhythm.",
        isIdempotent: true,
        responses: { 202: responses.THE_JOB, 404: NO_SCHEDULE, 409: ["Another job holds its unique key."] },
      },
    },
    handler: async (request, reply) => {
      const { name } = request.params;
      const idempotency = idempotencyOf(request, "trigger", name);
      const row = await core.engine.request("triggerSchedule", { name, idempotency });
      return jobResponse(core, reply, 202, await withPayloads(core, row));
    },
  });

  app.route({
    method: "POST",
    url: "/schedules/:name/backfill",
    schema: { params, body: backfillSchema },
    config: {
      operation: {
        id: "backfillSchedule",
        tag: "Schedules",
        summary: "Fire the instants of a range that have not fired",
        description: `The range may have ${limits.backfillInstants} instants. The schedule's age, pause and \`overlap\` do not matter.`,
        isIdempotent: true,
        responses: { 202: ["The job that fires them.", responses.job], 404: NO_SCHEDULE },
      },
    },
    handler: async (request, reply) => {
      const { name } = request.params;
      const job = await toBackfill(name, await readSchedule(core, name), request.body);
      const response = await core.engine.submit(
        [job],
        idempotencyOf(request, "backfill", [name, request.body]),
      );
      const [id = job.id] = "ids" in response ? response.ids : [];
      return jobResponse(core, reply, 202, await readJob(core, id));
    },
  });
}
