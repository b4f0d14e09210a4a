// Reading and following events and streams: as JSON, as server-sent events and over websockets.

import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import { check } from "../src/model/check.js";
import { jobNotFound, StepwellError } from "../src/model/errors.js";
import { isNarrow, narrowEventJson } from "../src/server/access/narrow-views.js";
import { closeOnLapse } from "../src/server/access/scopes.js";
import { countQuery, JSON_TYPE, jobId, jobParams } from "../src/server/job-responses.js";
import type { Operation } from "../src/server/openapi/operation.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, Core, RouteOptions } from "../src/server/routing.js";
import { type Followed, LOGS, type LogName } from "../src/server/watch/logs.js";
import { readPage } from "../src/server/watch/page.js";

const seqQuery = countQuery(0, 2 ** 31 - 1);
const tokenQuery = z.strictObject({ token: z.string().optional() });
const eventsQuery = tokenQuery.extend({
  after: seqQuery.default(0).describe("Only those with a higher `seq`."),
});

const OPERATIONS: Record<LogName, Omit<Operation, "tag" | "responses"> & { page: z.ZodType }> = {
  events: { id: "getEvents", summary: "Read or follow a job's events", page: responses.eventPage },
  stream: {
    id: "getStream",
    summary: "Read or follow the chunks that a job's tasks write",
    page: responses.streamPage,
  },
};

async function sendEventStream(
  { reader, hub }: Core,
  followed: Followed,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const slice = await LOGS[followed.log].read(reader, followed.jobId, Number.MAX_SAFE_INTEGER);
  if (!slice) throw jobNotFound(followed.jobId);
  // An EventSource connects again whenever a stream ends, unless the response is a 204.
  if (slice.hasEnded && followed.after >= slice.lastSeq) return reply.code(204).send();
  for (const [name, value = ""] of Object.entries(reply.getHeaders())) reply.raw.setHeader(name, value);
  hub.followOnResponse(followed, reply.hijack().raw);
  return reply;
}

function addLogRoute(app: App, { core, tokens }: RouteOptions, log: LogName): void {
  const followedBy = (request: FastifyRequest<{ Params: { id: string } }>, after: number): Followed => ({
    log,
    jobId: jobId(request.params.id),
    after,
    view: log === "events" && isNarrow(request) ? narrowEventJson : undefined,
  });
  const { page, ...operation } = OPERATIONS[log];
  app.route({
    method: "GET",
    url: `/jobs/:id/${log}`,
    schema: { params: jobParams, querystring: eventsQuery },
    config: {
      takesQueryToken: true,
      scope: log === "events" ? "progress" : "stream",
      operation: {
        ...operation,
        tag: "Events",
        description:
          "A page of JSON; server-sent events for `Accept: text/event-stream`; or a websocket on an upgrade. " +
          "Those two send each as one message, and end after the job's last.",
        responses: {
          200: ["A page, or all of them.", { "application/json": page, "text/event-stream": z.string() }],
          204: ["For server-sent events: the job has ended and nothing is left."],
          404: responses.NO_JOB,
        },
      },
    },
    // After the upgrade it would be too late for a 404.
    preHandler: async ({ ws, params }) => {
      if (ws && !(await core.reader.events(jobId(params.id), Number.MAX_SAFE_INTEGER)))
        throw jobNotFound(params.id);
    },
    wsHandler: (socket, request) => {
      closeOnLapse(request, tokens, request.raw.socket);
      core.hub.followOnSocket(followedBy(request, request.query.after), socket, request.raw.socket);
    },
    handler: async (request, reply) => {
      const { headers } = request;
      const followed = followedBy(request, request.query.after);
      if (!headers.accept?.includes("text/event-stream"))
        return reply.type(JSON_TYPE).send(await readPage(core.reader, followed));
      const lastEventId = headers["last-event-id"];
      if (lastEventId) followed.after = check(seqQuery, lastEventId, ["Last-Event-ID"]);
      closeOnLapse(request, tokens, reply.raw);
      return sendEventStream(core, followed, reply);
    },
  });
}

export async function eventRoutes(app: App, options: RouteOptions): Promise<void> {
  const { core } = options;
  addLogRoute(app, options, "events");
  addLogRoute(app, options, "stream");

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
          'Send `{"op": "subscribe", "job": id, "after": 0}`, the same with `stream` in place of `job`, `{"op": "subscribe", "topic": "jobs"}` or ' +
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
