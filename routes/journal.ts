// Reading a job as it is stored, for a replay outside the service.
import { z } from "zod";
import { jobNotFound } from "../src/model/errors.js";
import { formatEvent, parseEvents } from "../src/model/event.js";
import { type JournalPage, journalPageSchema } from "../src/model/journal-page.js";
import { isProgramVersion, plainVersion } from "../src/model/program.js";
import { countQuery, jobId, jobParams, readJob } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";

export async function journalRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.route({
    method: "GET",
    url: "/jobs/:id/journal",
    schema: {
      params: jobParams,
      querystring: z.strictObject({ after: countQuery(0, 2 ** 31 - 1).default(0) }),
    },
    config: {
      operation: {
        id: "getJournal",
        tag: "Events",
        summary: "Read a job as it is stored",
        description:
          "For `stepwell check`. The stored forms are Stepwell's own; to read events, use `getEvents`.",
        responses: { 200: ["A page.", journalPageSchema], 404: responses.NO_JOB },
      },
    },
    handler: async ({ params, query: { after } }): Promise<JournalPage> => {
      const { id, version, input, options } = await readJob(core, jobId(params.id));
      const slice = await core.reader.events(id, after);
      if (!slice) throw jobNotFound(id);
      const events = [...parseEvents(slice.lines)].filter(({ seq }) => seq > after);
      return {
        version: options?.awaitsVersion ? null : plainVersion(version),
        isProgram: isProgramVersion(version),
        input: after === 0 ? input : undefined,
        scheduledFor: options?.scheduledFor,
        events: events.map(formatEvent).join(""),
        nextAfter: events.at(-1)?.seq ?? after,
        lastSeq: slice.lastSeq,
      };
    },
  });
}
