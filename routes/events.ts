// Reading and following events: as JSON, as server-sent events and over websockets.

import type { FastifyReply } from "fastify";
import { z } from "zod";
import { check } from "../src/model/check.js";
import { jobNotFound, StepwellError } from "../src/model/errors.js";
import { isFinal } from "../src/model/job.js";
import { countQuery, JSON_TYPE, jobId, jobParams } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core } from "../src/server/routing.js";
import { readEventPage } from "../src/server/watch/event-page.js";

const seqQuery = countQuery(0, 2 ** 31 - 1);
const tokenQuery = z.strictObject({ token: z.string().optional() });
const eventsQuery = tokenQuery.extend({
  after: seqQuery.default(0).describe("Only events with a higher `seq`."),
});

async function stream(
  { reader, hub }: Core,
  id: string,
  after: number,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const slice = await reader.events(id, Number.MAX_SAFE_INTEGER);
  if (!slice) throw jobNotFound(id);
  // An EventSource connects again whenever a stream ends, unless the response is a 204.
  if (isFinal(slice.state) && after >= slice.lastSeq) return reply.code(204).send();
  for (const [name, value = ""] of Object.entries(reply.getHeaders())) reply.raw.setHeader(name, value);
  hub.streamJob(id, after, reply.hijack().raw);
  return reply;
}

export async function eventRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.route({
    method: "GET",
    url: "/jobs/:id/events",
    schema: { params: jobParams, querystring: eventsQuery },
    config: {
      takesQueryToken: true,
      takesWatchToken: true,
      operation: {
        id: "getEvents",
        tag: "Events",
        summary: "Read or follow a job's events",
        description:
          "A page of JSON; server-sent events for `Accept: text/event-stream`; or a websocket on an upgrade. " +
          "A stream sends each event as one message, and ends after the job's last.",
        responses: {
          200: ["The events.", { "application/json": responses.eventPage, "text/event-stream": z.string() }],
          204: ["For a stream: the job has ended and no event is left."],
          404: responses.NO_JOB,
        },
      },
    },
    // After the upgrade it would be too late for a 404.
    preHandler: async ({ ws, params }) => {
      if (ws && !(await core.reader.events(jobId(params.id), Number.MAX_SAFE_INTEGER)))
        throw jobNotFound(params.id);
    },
    wsHandler: (socket, { params, query, raw }) =>
      core.hub.followJob(jobId(params.id), query.after, socket, raw.socket),
    handler: async ({ params, query, headers }, reply) => {
      const id = jobId(params.id);
      if (!headers.accept?.includes("text/event-stream"))
        return reply.type(JSON_TYPE).send(await readEventPage(core.reader, id, query.after));
      const lastEventId = headers["last-event-id"];
      return stream(
        core,
        id,
        lastEventId ? check(seqQuery, lastEventId, ["Last-Event-ID"]) : query.after,
        reply,
      );
    },
  });

  app.route({
    method: "GET",
    url: "/events",
    schema: { querystring: tokenQuery },
    config: {
      takesQueryToken: true,
      operation: {
        id: "subscribe",
        tag: "Events",
        summary: "One websocket for many subscriptions",
        description:
          'Send `{"op": "subscribe", "job": id, "after": 0}`, `{"op": "subscribe", "topic": "jobs"}` or ' +
          '`{"op": "subscribe", "topic": "stats"}`, and `unsubscribe` likewise.',
        responses: { 101: ["The websocket is open."], 400: ["The request is not an upgrade."] },
      },
    },
    wsHandler: (socket, { raw }) => core.hub.multiplex(socket, raw.socket),
    handler: () => {
      throw new StepwellError(
        "invalid_request",
        "This route is a websocket; connect to it with ws:// or wss://.",
      );
    },
  });
}
