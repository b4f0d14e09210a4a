import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import Fastify from "fastify";
import { stepwell } from "stepwell/server";
import { afterAll, beforeAll, expect, test } from "vitest";
import { TokenSigner } from "#src/model/token.js";
import { fixtureJobs } from "../support/paths.js";
import { freshStore } from "../support/stores.js";

const PAGES = /^GET \/($|dashboard\/|docs|openapi\.json)/;

const app = Fastify();
const routes = new Set<string>();
const cleanUps = [];
let document;

beforeAll(async () => {
  app.addHook("onRoute", ({ method, url }) => void (method === "HEAD" || routes.add(`${method} ${url}`)));
  const store = await freshStore((cleanUp) => cleanUps.push(cleanUp));
  await app.register(stepwell, { jobs: fixtureJobs, store, threads: 1, token: "secret" });
  document = (await app.inject("/openapi.json")).json();
});
afterAll(async () => {
  await app.close();
  for (const cleanUp of cleanUps) await cleanUp();
});

const describedRoutes = () =>
  Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ":$1")}`),
  );

/** The same document with no room for a field that it does not name. */
const closed = (value) =>
  JSON.parse(JSON.stringify(value), (_key, each) =>
    each?.type === "object" && each.properties ? { additionalProperties: false, ...each } : each,
  );

test("the document is valid OpenAPI 3.1", async () => {
  const validator = new Validator();
  expect(await validator.validate(document)).toEqual({ valid: true });
  expect(validator.version).toBe("3.1");
});

test("it has every route, and no other", () => {
  expect(describedRoutes().sort()).toEqual([...routes].filter((route) => !PAGES.test(route)).sort());
});

test("parameters, bodies and access come from the routes", () => {
  const { post, get } = document.paths["/jobs"];
  expect(post.requestBody).toEqual({
    required: true,
    content: { "application/json": { schema: { $ref: "#/components/schemas/Submission" } } },
  });
  expect(document.components.schemas.Submission).toMatchObject({
    required: ["type"],
    additionalProperties: false,
  });
  expect(get.parameters.find(({ name }) => name === "limit")).toMatchObject({
    required: false,
    schema: { type: "integer", minimum: 1, maximum: 1000 },
  });
  expect([document.paths["/ready"].get.security, post.security]).toEqual([[], undefined]);
});

test("a real request to every route, and its answer, fit the document", async () => {
  const ajv = addFormats(new Ajv2020({ strict: false }));
  const components = closed(document.components);
  const unvisited = new Set(describedRoutes());
  const expectFit = (route, { schema }, value) => {
    const validate = ajv.compile({ ...closed(schema), components });
    expect(validate(value) ? [] : validate.errors, `${route}: ${JSON.stringify(value)}`).toEqual([]);
  };

  async function call(route: string, status: number, { params = {}, query = {}, body = undefined } = {}) {
    const [method, path] = route.split(" ");
    const { requestBody, responses } = document.paths[path.replace(/:(\w+)/g, "{$1}")][method.toLowerCase()];
    const url = path.replace(/:(\w+)/g, (_match, name) => params[name]);
    const reply = await app.inject({ method, url, query, body, headers: { authorization: "Bearer secret" } });
    const [type] = reply.headers["content-type"]?.split(";") ?? [];
    const answer = type?.includes("json") ? reply.json() : reply.body;
    expect(reply.statusCode, `${route}: ${reply.body}`).toBe(status);
    if (body && status < 400)
      expectFit(
        route,
        requestBody.content[typeof body === "string" ? "text/plain" : "application/json"],
        body,
      );
    if (type) expectFit(route, responses[status].content[type], answer);
    else expect(responses[status]).toEqual({ description: expect.any(String) });
    unvisited.delete(route);
    return answer;
  }

  const wait = { wait: "30s" };
  const failed = await call("POST /jobs", 200, {
    query: wait,
    body: { type: "fail", key: "k", tags: ["t"] },
  });
  await call("POST /jobs", 200, {
    query: wait,
    body: { type: "chatty", input: { events: 1 }, timeout: "1m" },
  });
  await call("POST /jobs", 202, { body: { type: "echo", delay: "1h" } });
  await call("POST /jobs", 400, { body: { type: "add", input: {} } });
  await call("POST /jobs/:id/retry", 202, { params: failed, body: { from: "explode" } });
  const { ids } = await call("POST /jobs/batch", 202, { body: [{ type: "approval" }] });
  const params = { id: ids[0], name: "other" };
  await call("POST /jobs/:id/signals/:name", 202, { params, body: [1] });
  await call("POST /jobs/:id/watch-token", 200, { params, body: { expiresIn: "1m" } });
  await call("POST /tokens", 201, { body: { job: params.id, read: ["stream"] } });
  await call("POST /tokens", 201, { body: { name: params.name, queues: ["mail"], submit: ["echo"] } });
  await call("GET /tokens", 200);
  await call("DELETE /tokens/:name", 204, { params });
  const link = { job: params.id, signalUrl: { name: "go", id: "unknown" }, expiresAt: Date.now() + 60_000 };
  const query = { token: new TokenSigner("secret").issue(link) };
  await call("GET /signal", 200, { query });
  await call("POST /signal", 404, { query });
  await call("DELETE /jobs/:id", 409, { params });
  await call("GET /jobs/:id/stream", 200, { params });
  await call("GET /jobs/:id/journal", 200, { params });
  for (const verb of ["pause", "resume", "run-now", "cancel"])
    await call(`POST /jobs/:id/${verb}`, 200, { params });
  await call("GET /jobs/:id", 200, { params, query: wait });
  await call("GET /jobs/:id/events", 200, { params });
  await call("GET /events", 400);
  await call("GET /jobs", 200, { query: { limit: "4" } });
  await call("GET /jobs/count", 200, { query: { state: "failed,cancelled", finishedAfter: "1h" } });
  expect((await call("GET /failures", 200)).groups).not.toEqual([]);
  await call("POST /jobs/bulk", 200, { body: { action: "retry", filter: { tag: "t" }, dryRun: true } });
  await call("POST /jobs/bulk", 202, { body: { action: "resume", filter: { state: ["paused"] } } });
  await call("GET /stats/history", 200, { query: { from: "5m" } });
  await call("DELETE /jobs/:id", 204, { params });
  await call("GET /jobs/:id", 404, { params });

  await call("PUT /types/:name", 201, { params, body: "function twice(n: number) { return n * 2; }" });
  await call("PUT /types/:name", 400, { params, body: "function broken( {" });
  await call("PUT /types/:name", 409, { params: { name: "add" }, body: "function add() {}" });
  await call("GET /types/:name/versions/:version", 200, { params: { ...params, version: 1 } });
  await call("GET /types", 200);
  await call("DELETE /types/:name", 204, { params });
  for (const route of ["GET /types/:name", "POST /types/:name/pause", "POST /types/:name/resume"])
    await call(route, 200, { params: { name: "add" } });

  await call("PUT /schedules/:name", 201, { params, body: { every: "1h", job: { type: "echo", delay: 1 } } });
  await call("GET /schedules", 200);
  await call("PUT /schedules/:name", 200, { params, body: { cron: "@daily", job: { type: "echo" } } });
  await call("GET /schedules/:name", 200, { params });
  for (const verb of ["pause", "resume"]) await call(`POST /schedules/:name/${verb}`, 200, { params });
  await call("POST /schedules/:name/trigger", 202, { params });
  const range = { from: "2024-01-01T00:00:00Z", to: "2024-01-02T00:00:00Z" };
  await call("POST /schedules/:name/backfill", 202, { params, body: range });
  await call("DELETE /schedules/:name", 204, { params });

  await call("PUT /limits/:name", 200, {
    params,
    body: { concurrency: 9, rateLimit: { limit: 9, per: "1s" } },
  });
  await call("PUT /types/:name", 201, {
    params,
    body: '() => job.invokeRemoteAndWait("q", [1], { limits: ["other"] })',
  });
  const queue = { queue: "q", taskType: "q" };
  const queueTask = () => call("POST /jobs", 202, { body: { type: params.name } });
  const claim = (body) => call("POST /queues/:queue/claim", 200, { params: queue, body });
  for (const [verb, body] of [
    ["complete", { result: 1 }],
    ["fail", { error: { message: "No." }, retryable: false }],
    ["release"],
  ]) {
    await queueTask();
    const [task] = (await claim({ ...wait, worker: "w" })).tasks;
    await call("POST /tasks/:id/heartbeat", 200, { params: task, body: { progress: {}, chunks: [1] } });
    await call(`POST /tasks/:id/${verb}`, 200, { params: task, body });
    await call("POST /tasks/:id/heartbeat", 409, { params: task });
    await claim({ count: 0, results: [{ id: task.id, result: 1 }] });
  }
  for (const route of ["GET /queues", "GET /limits"]) await call(route, 200);
  await call("GET /jobs", 200);
  await call("POST /conductor/api/token", 200, { body: { keySecret: "secret" } });
  const { taskId } = await call("GET /conductor/api/tasks/poll/:taskType", 200, { params: queue });
  await call("POST /conductor/api/tasks", 200, {
    body: { taskId, status: "IN_PROGRESS", extendLease: true },
  });
  await call("POST /conductor/api/tasks/update-v2", 204, { body: { taskId, status: "COMPLETED" } });
  await queueTask();
  await call("GET /conductor/api/tasks/poll/batch/:taskType", 200, {
    params: queue,
    query: { timeout: "30000" },
  });
  await call("DELETE /limits/:name", 204, { params });

  await expect.poll(async () => (await call("GET /stats/history", 200)).samples).not.toEqual([]);
  for (const path of ["stats", "metrics", "health", "ready"]) await call(`GET /${path}`, 200);
  expect([...unvisited]).toEqual([]);
});
