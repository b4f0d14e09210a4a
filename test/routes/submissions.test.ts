import { expect, test } from "vitest";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const submitted = async () => (await server.stats()).counters.submitted;

test("a submission is answered with 202, the job and where to find it", async () => {
  const { status, headers, body } = await server.post("/jobs", {
    type: "add",
    input: { a: 2 },
    key: "k",
    priority: 3,
    tags: ["x", "x"],
  });
  expect([status, headers.get("location")]).toEqual([202, `/jobs/${body.id}`]);
  expect(body.id).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  expect(body).toEqual({
    id: body.id,
    type: "add",
    version: 1,
    state: "running",
    input: { a: 2, b: 1 },
    output: null,
    error: null,
    progress: null,
    waitingFor: null,
    key: "k",
    priority: 3,
    tags: ["x"],
    parentId: null,
    retryOf: null,
    retriedAs: null,
    scheduledFor: null,
    createdAt: expect.stringMatching(/Z$/),
    startedAt: expect.stringMatching(/Z$/),
    finishedAt: null,
  });
  expect(await server.ended(body.id)).toEqual({
    ...body,
    state: "succeeded",
    output: 3,
    finishedAt: expect.any(String),
  });
});

test("wait gives the ended job with 200, or the usual answer when the time is up", async () => {
  expect(await server.post("/jobs?wait=30d", { type: "fail" })).toMatchObject({
    status: 200,
    body: { state: "failed", error: { message: "It went wrong.", code: "E_TEST", step: "explode" } },
  });
  const { status, body } = await server.post("/jobs?wait=50ms", { type: "approval" });
  expect([status, body.finishedAt]).toEqual([202, null]);
  expect(await server.get(`/jobs/${body.id}?wait=20`)).toMatchObject({
    status: 200,
    body: { finishedAt: null },
  });
});

test("a delayed job is scheduled, and says until when", async () => {
  const { body } = await server.post("/jobs", { type: "echo", runAt: "2099-01-01T01:00:00+01:00" });
  expect(body).toMatchObject({
    state: "scheduled",
    waitingFor: [{ kind: "runAt", until: "2099-01-01T00:00:00.000Z" }],
  });
  expect((await server.run("echo", 1, { delay: "20ms" })).output).toBe(1);
});

test("what the input schema parses to is what the job gets", async () => {
  const job = await server.run("typed", { at: "2031-05-05T00:00:00Z", big: "9007199254740993" });
  expect(job.output).toEqual({ year: 2031, next: "9007199254740994" });
});

test.each([
  [
    { type: "add", input: { a: 1 }, priorty: 1 },
    "priorty",
    "unknown field `priorty`; did you mean `priority`?",
  ],
  [{ type: "add", input: { a: 1, c: 1 } }, "input.c", "unknown field `c`; the known ones are `a`, `b`"],
  [{ type: "add", input: { a: "1" } }, "input.a", "expected number, received string"],
  [{ type: "add" }, "input.a", "missing"],
  [{ type: "ecoh" }, "type", "unknown job type `ecoh`; did you mean `echo`?"],
  [{ input: 1 }, "type", "missing"],
  [{ type: "echo", priority: "1" }, "priority", "expected number"],
  [{ type: "echo", priority: 1.5 }, "priority", "expected int"],
  [{ type: "echo", delay: "-1s" }, "delay", "is negative"],
  [{ type: "echo", delay: "5 fortnights" }, "delay", "is not a duration"],
  [{ type: "echo", runAt: "2030-01-01T10:00:00" }, "runAt", "has no time zone"],
  [{ type: "echo", delay: 1, runAt: "2030-01-01T10:00Z" }, "runAt", "give `delay` or `runAt`, not both"],
  [{ type: "echo", key: "a\u0000b" }, "key", "must not hold a NUL"],
  [{ type: "echo", tags: "one" }, "tags", "expected array"],
  [[{ type: "echo" }], "", "must be a JSON object"],
])("%j is refused with the field and the cure, and nothing is stored", async (request, path, cure) => {
  const before = await submitted();
  const { status, headers, body } = await server.post("/jobs", request);
  expect([status, headers.get("content-type")]).toEqual([400, "application/problem+json; charset=utf-8"]);
  expect(body).toMatchObject({ status: 400, code: expect.any(String), errors: [{ path }] });
  expect(body.detail).toContain(cure);
  expect(await submitted()).toBe(before);
});

test.each([
  ["POST", "/jobs?wiat=1s", 400, "did you mean `wait`?"],
  ["POST", "/jobs?wait=soon", 400, "`soon` is not a duration"],
  ["GET", "/jobs?state=done", 400, "succeeded"],
  ["GET", "/jobs?limit=0", 400, "from 1 to 1000"],
  ["GET", "/jobs?cursor=abc", 400, "nextCursor"],
  ["GET", "/jobs/%zz", 400, "url"],
  ["GET", "/nowhere?token=secret", 404, "There is no route GET `/nowhere`"],
])("%s %s is a %i that says why", async (method, path, status, detail) => {
  const answer = await server.request(method, path, method === "POST" ? { type: "echo" } : undefined);
  expect([answer.status, answer.body.status]).toEqual([status, status]);
  expect(answer.body.detail).toContain(detail);
});

test("a batch is an array or JSON Lines, and gives its ids in order", async () => {
  const requests = [1, 2, 3].map((input) => ({ type: "echo", input }));
  for (const batch of [requests, requests.map((each) => JSON.stringify(each)).join("\n")]) {
    const { status, body } = await server.post("/jobs/batch", batch);
    const jobs = await Promise.all(body.ids.map((id) => server.ended(id)));
    expect([status, jobs.map(({ output }) => output)]).toEqual([202, [1, 2, 3]]);
  }
});

test("one bad job refuses its whole batch, and is pointed at", async () => {
  const before = await submitted();
  const { status, body } = await server.post("/jobs/batch", [
    { type: "echo" },
    { type: "add", input: { a: null } },
  ]);
  expect([status, body.errors[0].path]).toEqual([400, "[1].input.a"]);
  expect((await server.post("/jobs/batch", [])).body.detail).toMatch(/empty/);
  expect(await submitted()).toBe(before);
});

test("one idempotency key gives one job, whatever the order of the JSON keys, and refuses another body", async () => {
  const before = await submitted();
  const post = (body, query = "") => server.post(`/jobs${query}`, body, { "idempotency-key": "order-1" });
  const answers = await Promise.all(
    Array.from({ length: 50 }, () => post({ type: "echo", input: { a: 1, b: [{ c: 1, d: 2 }] } })),
  );
  const { id } = answers[0].body;
  expect(answers.map(({ status, body }) => [status, body.id])).toEqual(answers.map(() => [202, id]));

  const reordered = await post({ input: { b: [{ d: 2, c: 1 }], a: 1 }, type: "echo" }, "?wait=30s");
  expect(reordered).toMatchObject({ status: 200, body: { id, state: "succeeded" } });
  expect(await post({ type: "echo", input: { a: 2 } })).toMatchObject({
    status: 422,
    body: { code: "idempotency_mismatch" },
  });
  expect(await submitted()).toBe(before + 1);

  await server.request("DELETE", `/jobs/${id}`);
  expect((await post({ type: "echo", input: { a: 2 } })).status).toBe(202);
});

test("a repeated batch gives the first one's ids", async () => {
  const post = () =>
    server.post("/jobs/batch", [{ type: "echo" }, { type: "echo" }], { "idempotency-key": "batch-1" });
  expect((await post()).body).toEqual((await post()).body);
});

test("odd text comes back unchanged from input, result, progress and error, and poisons no batch", async () => {
  const texts = ["a\u0000b", "\ud83e", "\\u0000", "tab\tline\n\u2028", "__proto__", "🦆".repeat(100)];
  const odd = texts.flatMap((text) =>
    [false, true].map((fails) => ({ type: "carry", input: { text, fails } })),
  );
  const ordinary = Array.from({ length: 50 }, (_, input) => ({ type: "echo", input }));
  const { ids } = (await server.post("/jobs/batch", [...odd, ...ordinary])).body;
  const jobs = await Promise.all(ids.map((id) => server.ended(id)));

  for (const [index, { input }] of odd.entries()) {
    const { text, fails } = input;
    expect(jobs[index]).toMatchObject({ input, progress: { message: text } });
    expect(fails ? jobs[index].error.message : Object.entries(jobs[index].output)).toEqual(
      fails ? text : [[text, text]],
    );
    expect((await server.events(ids[index]))[2].data.name).toBe(`step ${text}`);
  }
  expect(jobs.slice(odd.length).map(({ output }) => output)).toEqual(ordinary.map(({ input }) => input));
});

test("a value at the limit crosses every thread whole", async () => {
  const input = `x${"🦆".repeat(1024 * 1024 - 1)}y`;
  expect((await server.run("echo", input)).output === input).toBe(true);
});
