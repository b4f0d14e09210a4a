import Fastify from "fastify";
import { expect, it } from "vitest";
import { ScopedTokens } from "#src/server/access/scoped-tokens.js";
import { checkQueue } from "#src/server/access/scopes.js";
import { controlAccess } from "#src/server/access.js";
import { sendProblem } from "#src/server/problem.js";
import { defaults } from "#src/service/config.js";

it("holds a worker's token to its queues, in the path or as a handler finds them", async () => {
  const app = Fastify();
  const tokens = new ScopedTokens("full");
  const check = await controlAccess(app, { ...defaults, token: "full" }, tokens, (id) => id);
  app.addHook("onRequest", async (request) => check(request));
  app.setErrorHandler(sendProblem);
  const options = { config: { scope: "queues" } };
  app.get("/queues/:queue", options, async () => "ok");
  app.get("/leases/:id", options, async (request) => checkQueue(request, request.params.id) ?? "ok");

  const statuses = (token) =>
    Promise.all(
      ["/queues/mail", "/queues/video", "/leases/mail", "/leases/video"].map(
        async (url) => (await app.inject({ url, headers: { authorization: `Bearer ${token}` } })).statusCode,
      ),
    );
  const later = Date.now() + 60_000;
  expect(await statuses(tokens.issue({ queues: ["mail"] }, later))).toEqual([200, 403, 200, 403]);
  expect(await statuses(tokens.issue({ submit: ["mail"] }, later))).toEqual([403, 403, 403, 403]);
  expect(await statuses("full")).toEqual([200, 200, 200, 200]);
});
