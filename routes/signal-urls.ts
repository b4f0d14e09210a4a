// The address of signal URLs: a page for people, and the `POST` that sends the signal.

import type { FastifyRequest } from "fastify";
import { z } from "zod";
import { StepwellError } from "../src/model/errors.js";
import type { Problem } from "../src/model/wire.js";
import { grantOf } from "../src/server/access/scopes.js";
import { signalUrlCheck } from "../src/server/bodies/checks.js";
import { checkBody } from "../src/server/bodies.js";
import * as responses from "../src/server/openapi/responses.js";
import { PROBLEM_TYPE } from "../src/server/problem.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { checkSignal } from "../src/server/signal-check.js";
import { jobOfSignalUrl, PAGE_HEADERS, signalPage } from "../src/server/signal-urls.js";

// Not strict, since mailers and callers add parameters of their own.
const querystring = z.object({ token: z.string().describe("As the URL has it.") });
const PAGE = { "text/html": z.string() };

const wantsPage = ({ headers }: FastifyRequest): boolean => headers.accept?.includes("text/html") === true;

function linkOf(request: FastifyRequest): { job: string; name: string; id: string } {
  const { job, signalUrl } = grantOf(request) ?? {};
  if (!job || !signalUrl) throw new StepwellError("unauthorized", "This is not a signal URL.");
  return { job, ...signalUrl };
}

export async function signalUrlRoutes(app: App, options: RouteOptions): Promise<void> {
  const { core } = options;

  app.addHook("onSend", async (request, reply, payload) => {
    if (reply.getHeader("content-type") !== PROBLEM_TYPE || !wantsPage(request)) return payload;
    const { status, detail }: Problem = JSON.parse(String(payload));
    reply.headers(PAGE_HEADERS);
    // After a 503 the signal may have been stored, and to send it again is safe.
    return status >= 429
      ? signalPage("Please try again", detail, "Send")
      : signalPage("Nothing was sent", detail);
  });

  app.route({
    method: "GET",
    url: "/signal",
    schema: { querystring },
    config: {
      scope: "signalUrl",
      operation: {
        id: "showSignalUrl",
        tag: "Tokens",
        summary: "Show the page of a signal URL",
        description: "It sends nothing, since mail scanners follow links. The page's button posts.",
        responses: { 200: ["The page.", PAGE] },
      },
    },
    handler: async (request, reply) => {
      reply.headers(PAGE_HEADERS);
      return signalPage(
        `Send “${linkOf(request).name}”?`,
        "Nothing happens until you press the button.",
        "Send",
      );
    },
  });

  app.route({
    method: "POST",
    url: "/signal",
    schema: { querystring },
    config: {
      scope: "signalUrl",
      bodyCheck: signalUrlCheck,
      operation: {
        id: "postSignalUrl",
        tag: "Tokens",
        summary: "Send the signal of a signal URL",
        description: "The signal is sent once. A repeat does nothing, whatever its body.",
        body: { content: z.unknown(), isRequired: false },
        responses: {
          202: ["It is stored.", { "application/json": responses.status, ...PAGE }],
          400: ["The body does not fit the schema that the job's type declares for this signal."],
          404: ["The job has been deleted."],
          409: ["The job has ended."],
        },
      },
    },
    handler: async (request, reply) => {
      const link = linkOf(request);
      const message = await checkBody(request, signalUrlCheck, options);
      const id = await jobOfSignalUrl(core.reader, link.job, link.id);
      const idempotency = { key: `signalUrl ${link.id}`, fingerprint: "once" };
      if (core.catalog.declaresSignal(link.name)) await checkSignal(core, id, message, idempotency);
      await core.engine.request("sendToJob", { id, message, idempotency });
      reply.code(202);
      if (!wantsPage(request)) return { status: "sent" };
      reply.headers(PAGE_HEADERS);
      return signalPage(`“${link.name}” is sent`, "You can close this page.");
    },
  });
}
