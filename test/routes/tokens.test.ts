import { Client } from "stepwell/client";
import { expect, test } from "vitest";
import { TokenSigner } from "#src/model/token.js";
import { root } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const FULL = "full-s3cret";
const server = sharedServer({
  jobs: `${root}test/fixtures/streams`,
  flags: ["--token", FULL, "--read-token", "read-s3cret", "--log-level", "trace"],
});
const as = (token) => ({ authorization: `Bearer ${token}` });
server.headers = as(FULL);

async function tokenFor(fields) {
  const { status, body, headers } = await server.post("/tokens", fields);
  expect([status, headers.get("cache-control")], body.detail).toEqual([201, "no-store"]);
  return body.token;
}

async function waitingJob() {
  const id = await server.submit("secretive", "secret input", { key: "secret key", tags: ["secret tag"] });
  await server.reaches(id, "waiting");
  return id;
}

test("each kind of scoped token gets 403 on every route of the document but its own", async () => {
  const [id, other] = [await waitingJob(), await waitingJob()];
  const link = { job: id, signalUrl: { name: "go", id: "x" }, expiresAt: Date.now() + 600_000 };
  const reads = ["GET /jobs/{id}", "GET /jobs/{id}/events"];
  const kinds = [
    [(await server.post(`/jobs/${id}/watch-token`)).body.token, "progress", reads],
    [await tokenFor({ job: id, read: ["progress"] }), "progress", reads],
    [await tokenFor({ job: id, read: ["stream"], name: "walker" }), "stream", ["GET /jobs/{id}/stream"]],
    [await tokenFor({ job: id, signals: ["x"] }), "signal", ["POST /jobs/{id}/signals/{name}"]],
    [await tokenFor({ job: id, cancel: true }), "cancel", ["POST /jobs/{id}/cancel"]],
    [await tokenFor({ submit: ["talk"] }), "submit", ["POST /jobs"]],
    [await tokenFor({ queues: ["x"] }), "queues", undefined],
    [new TokenSigner(FULL).issue(link), "signalUrl", ["GET /signal", "POST /signal"]],
  ];
  const operations = Object.entries((await server.get("/openapi.json")).body.paths).flatMap(
    ([path, methods]) =>
      Object.entries(methods).map(([method, each]) => ({ ...each, method: method.toUpperCase(), path })),
  );
  const guarded = operations.filter(
    ({ path }) => !["/health", "/ready", "/conductor/api/token"].includes(path),
  );
  expect(guarded.length).toBeGreaterThan(35);

  for (const [token, scope, named] of kinds) {
    const own = guarded
      .filter((each) => each["x-scope"] === scope)
      .map(({ method, path }) => `${method} ${path}`);
    if (named) expect(own.toSorted()).toEqual(named);
    for (const job of [id, other]) {
      const admitted = [];
      for (const { method, path } of guarded) {
        const url = path.replace(/\{(\w+)\}/g, (_all, name) => (name === "id" ? job : "x"));
        const query = path === "/signal" ? `?token=${token}` : "";
        const { status } = await server.request(method, url + query, undefined, as(token));
        expect(status, `${method} ${path}`).not.toBe(401);
        if (status !== 403) admitted.push(`${method} ${path}`);
      }
      expect(admitted, scope).toEqual(
        job === id ? own : own.filter((route) => !route.includes("/jobs/{id}")),
      );
    }
    expect(await server.socket(`/events?token=${token}`).closed).toBe(403);
    expect(server.output).not.toContain(token.slice(-43));
  }
});

test("a token for progress sees no input, result, log or error, in any form", async () => {
  const id = await waitingJob();
  const token = await tokenFor({ job: id.toUpperCase(), read: ["progress"], signals: ["go"], cancel: true });
  const socket = server.socket(`/jobs/${id}/events?token=${token}`);
  await socket.opened;
  const answers = [
    await server.post(`/jobs/${id}/signals/go`, { word: "secret signal" }, as(token)),
    await server.get(`/jobs/${id}?wait=30s`, as(token)),
    await server.post(`/jobs/${id}/cancel`, undefined, as(token)),
    await server.get(`/jobs/${id}/events`, as(token)),
    await server.get(`/jobs/${id}/events`, { ...as(token), accept: "text/event-stream" }),
  ];
  await socket.closed;
  expect(answers.map(({ status }) => status)).toEqual([202, 200, 200, 200, 200]);
  expect(JSON.stringify([answers, socket.frames])).not.toContain("secret");
  const { createdAt, startedAt, finishedAt } = await server.job(id);
  const progress = { done: 1, total: 2 };
  expect(answers[1].body).toEqual({ id, state: "failed", progress, createdAt, startedAt, finishedAt });
  const emptied = (await server.events(id)).map((each) =>
    each.event === "progress" ? each : { ...each, data: {} },
  );
  expect([answers[3].body.events, socket.frames]).toEqual([emptied, emptied]);
  expect((await new Client({ url: server.url, token }).wait(id)).state).toBe("failed");
});

test("a token that may only write learns nothing from its answers, and its idempotency keys are its own", async () => {
  const id = await waitingJob();
  const token = await tokenFor({ job: id, signals: ["note"], cancel: true });
  const key = { "idempotency-key": "k" };
  expect((await server.post(`/jobs/${id}/signals/note`, "1", { ...as(token), ...key })).body).toEqual({ id });
  expect((await server.post(`/jobs/${id}/signals/note`, "2", key)).status).toBe(202);
  expect((await server.post(`/jobs/${id}/signals/go`, "1", as(token))).status).toBe(403);
  expect((await server.post(`/jobs/${id}/cancel`, undefined, as(token))).body).toEqual({ id });
  await server.ended(id);
  const late = await server.post(`/jobs/${id}/signals/note`, "3", as(token));
  expect([late.status, late.body.detail]).toEqual([409, "The job has ended and takes no more signals."]);
});

test.each([
  ["small", ""],
  ["large", "x".repeat(200_000)],
])("a producer's %s submission has a type and an input, and gets an id", async (size, input) => {
  const fields = { submit: ["secretive", "stumbel"] };
  const [token, twin] = [await tokenFor(fields), await tokenFor(fields)];
  const submit = (body, by = token, query = "") =>
    server.post(
      `/jobs${query}`,
      { type: "secretive", input, ...body },
      { ...as(by), "idempotency-key": size },
    );

  const first = await submit();
  expect([first.status, first.body]).toEqual([202, { id: expect.any(String) }]);
  expect((await server.job(first.body.id)).input).toBe(input);
  expect((await submit()).body).toEqual(first.body);
  for (const by of [twin, FULL]) expect((await submit({}, by)).body.id).not.toBe(first.body.id);

  for (const body of [
    { type: "talk" },
    { type: "talc" },
    { priority: 0 },
    { tags: ["t"] },
    { signal: { name: "go" } },
  ])
    expect((await submit(body)).status, JSON.stringify(body)).toBe(403);
  expect((await submit({}, token, "?wait=1s")).status).toBe(403);
  const unknown = await server.post("/jobs", { type: "stumbel", input }, as(token));
  expect(unknown.body.code).toBe("unknown_type");
  expect(JSON.stringify(unknown.body)).not.toMatch(/stumble|talk/);
});

test("a producer is not told whose key it has met", async () => {
  const holder = await server.submit("single");
  const { body } = await server.post("/jobs", { type: "single" }, as(await tokenFor({ submit: ["single"] })));
  expect(body.code).toBe("duplicate");
  expect(JSON.stringify(body)).not.toMatch(new RegExp(`secret|${holder}`));
});

test("a named token lasts, is listed without its secret, and is replaced or withdrawn at once", async () => {
  const id = await waitingJob();
  const fields = { name: "kiosk", job: id, read: ["stream", "progress"] };
  const first = (await server.post("/tokens", fields)).body;
  const status = async ({ token }) => (await server.get(`/jobs/${id}/stream`, as(token))).status;
  await server.crash();
  const client = new Client({ url: server.url, token: FULL });
  expect([first.expiresAt, await status(first)]).toEqual([null, 200]);
  expect(await client.tokens.list()).toContainEqual({
    ...fields,
    createdAt: expect.any(String),
    expiresAt: null,
  });

  const second = await client.tokens.create(fields);
  expect([await status(first), await status(second)]).toEqual([401, 200]);
  const socket = server.socket(`/jobs/${id}/stream?token=${second.token}`);
  await socket.opened;
  const waiting = server.get(`/jobs/${id}?wait=50s`, as(second.token)).catch(() => "cut");
  const following = new Client({ url: server.url, token: second.token }).stream(id);
  expect((await following.next()).value.chunk).toBe("public");
  await status(second);
  await client.tokens.delete("kiosk");
  expect([await status(second), await socket.closed]).toEqual([401, 1006]);
  expect(await waiting).toBe("cut");
  await expect(following.next()).rejects.toMatchObject({ code: "unauthorized" });
  await expect(client.tokens.delete("kiosk")).rejects.toMatchObject({ code: "not_found" });
  expect(await client.tokens.list()).not.toContainEqual(expect.objectContaining({ name: "kiosk" }));
});

test("a token that has expired, was changed, or comes from another service gets 401", async () => {
  const submit = (token) => server.post("/jobs", { type: "talk", input: 0 }, as(token));
  for (const name of [undefined, "brief"]) {
    const token = await tokenFor({ submit: ["talk"], expiresIn: "1ms", name });
    await expect.poll(async () => (await submit(token)).body.detail).toContain("expired");
  }
  const foreign = new TokenSigner("another").issue({ submit: ["talk"], expiresAt: Date.now() + 60_000 });
  const changed = foreign.slice(0, -43) + (await tokenFor({ queues: ["q"] })).slice(-43);
  for (const token of [foreign, changed, `named.brief.${"a".repeat(43)}`, "scoped.."])
    expect((await submit(token)).status).toBe(401);
});

test.each([
  [{}, "would allow nothing"],
  [{ read: ["stream"] }, "`job`: is needed"],
  [{ job: "x" }, "allows nothing alone"],
  [{ job: "x", read: ["all"] }, "read"],
  [{ job: "x", read: ["stream"] }, "no job"],
  [{ submit: [] }, "must not be empty"],
  [{ submit: ["a"], expiresIn: "31d" }, "30 days at most"],
  [{ submit: ["a"], name: "a b" }, "letters, digits"],
  [{ queues: Array(40).fill("q".repeat(200)) }, "would not fit a header"],
])("a request for a token says what is wrong with it: %#", async (fields, cause) => {
  expect((await server.post("/tokens", fields)).body.detail).toContain(cause);
});

test("the read token lists tokens, and makes none", async () => {
  expect((await server.get("/tokens", as("read-s3cret"))).status).toBe(200);
  expect((await server.post("/tokens", { submit: ["talk"] }, as("read-s3cret"))).status).toBe(403);
});
