import { z } from "zod";
import { instantSchema, nameSchema } from "../src/model/check.js";
import { scheduleNotFound } from "../src/model/errors.js";
import { scheduleSchema, toScheduleDefinition } from "../src/model/schedule/request.js";
import { nextTimes, type Schedule } from "../src/model/schedule/schedule.js";
import { formatInstant } from "../src/model/time.js";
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

function describeSchedule(name: string, schedule: Schedule, from = Date.now()): object {
  const { timing, given, overlap, lastJob } = schedule;
  return {
    name,
    ...("everyMs" in timing ? { every: timing.everyMs } : timing),
    job: JSON.parse(given),
    overlap,
    lastJob,
    next: nextTimes(schedule, from, TIMES_SHOWN).map(formatInstant),
  };
}

export async function scheduleRoutes(app: App, { core, guard }: RouteOptions): Promise<void> {
  app.get("/schedules", { schema: { querystring } }, async ({ query }) => {
    const records = await core.reader.records("schedule");
    return {
      schedules: records.map(({ name, value }) => describeSchedule(name, JSON.parse(value), query.from)),
    };
  });

  app.get("/schedules/:name", { schema: { params, querystring } }, async ({ params: { name }, query }) => {
    const [record] = await core.reader.records("schedule", [name]);
    if (!record) throw scheduleNotFound(name);
    return describeSchedule(name, JSON.parse(record.value), query.from);
  });

  app.put(
    "/schedules/:name",
    { schema: { params, querystring, body: scheduleSchema } },
    async (request, reply) => {
      const { name } = request.params;
      checkWebhook(guard, request.body.job, ["job"]);
      const definition = toScheduleDefinition(request.body, core.catalog);
      const { schedule, isNew } = await core.engine.request("putSchedule", { name, definition });
      reply.code(isNew ? 201 : 200);
      return describeSchedule(name, schedule, request.query.from);
    },
  );

  app.delete("/schedules/:name", { schema: { params } }, async (request, reply) => {
    await core.engine.request("deleteSchedule", { name: request.params.name });
    return reply.code(204).send();
  });
}
