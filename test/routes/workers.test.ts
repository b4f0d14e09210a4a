import { expect, test } from "vitest";
import { sharedServer, startServer } from "../support/server.js";
import { newQueue, report, workerJobs } from "../support/workers.js";

const as = (token) => ({ authorization: `Bearer ${token}` });
const server = sharedServer({ jobs: workerJobs, flags: ["--token", "full", "--read-token", "read"] });
server.headers = as("full");

const tokenFor = async (fields) => (await server.post("/tokens", fields)).body.token;

test("a parked poll gets a task that comes later, and its result ends the job", async () => {
  const queue = newQueue(server, "a/b __proto__ ✓");
  const poll = queue.next({ worker: "one" });
  await queue.has({ waiting: 0, claimed: 0, oldestAt: null, workers: ["one"] });
  const job = await queue.submit({ n: 1 }, { name: "step" });
  const task = await poll;
  expect(task).toMatchObject({
    job,
    name: "step",
    input: { n: 1 },
    attempt: 1,
    checkpoint: null,
    leaseMs: 30_000,
  });
  await queue.has({ claimed: 1 });

  const beat = { progress: { done: 1 }, chunks: ["a", "b"], chunksFrom: 0 };
  for (const _ of [1, 2]) expect(await report(server, task, "heartbeat", beat)).toBe(200);
  for (const _ of [1, 2])
    expect(await report(server, task, "complete", { result: 7, chunks: ["c"], chunksFrom: 2 })).toBe(200);
  expect(await server.ended(job)).toMatchObject({ output: 7, progress: { done: 1 } });
  const { entries } = (await server.get(`/jobs/${job}/stream`)).body;
  expect(entries.map(({ chunk, end }) => chunk ?? end)).toEqual(["a", "b", "c", "succeeded"]);
});

test("a claim gives nothing at once without `wait`, and otherwise when that is up", async () => {
  const queue = newQueue(server);
  expect((await server.post(queue.path)).body).toEqual({ tasks: [] });
  const began = performance.now();
  expect(await queue.claim({ wait: 200 })).toEqual({ tasks: [] });
  expect(performance.now() - began).toBeGreaterThan(190);
});

test("of many polls, each task goes to exactly one", async () => {
  const queue = newQueue(server);
  const polls = Array.from({ length: 150 }, () => queue.next());
  const jobs = Array(150).fill({ type: "remote", input: { queue: queue.name } });
  const { ids } = (await server.post("/jobs/batch", jobs)).body;
  expect((await Promise.all(polls)).map(({ job }) => job).sort()).toEqual(ids.toSorted());
});

test("a job says when no worker polls its queue", async () => {
  const queue = newQueue(server);
  const id = await queue.submit();
  await server.reaches(id, "waiting");
  const message = async () => (await server.job(id)).waitingFor[0].message;
  expect(await message()).toContain("No worker polls that queue.");
  expect(await queue.info()).toMatchObject({ waiting: 1, workers: [], oldestAt: expect.any(String) });
  await queue.next();
  expect(await message()).not.toContain("No worker");
});

test("a claim carries earlier results, and is answered at once if one is refused", async () => {
  const queue = newQueue(server);
  const jobs = [await queue.submit(), await queue.submit(), await queue.submit()];
  await queue.has({ waiting: 3 });
  const { tasks } = await queue.claim({ count: 5 });
  const [good, bad, cancelled] = jobs.map((id) => tasks.find(({ job }) => job === id).id);
  await server.post(`/jobs/${jobs[2]}/cancel`);
  await server.ended(jobs[2]);
  const results = [
    { id: good, result: "yes" },
    { id: bad, error: { message: "No.", code: "E1" }, retryable: false },
    { id: cancelled, result: "late" },
  ];
  expect(await queue.claim({ results, wait: "10m" })).toMatchObject({
    tasks: [],
    refused: [{ id: cancelled, status: 409, code: "cancelled" }],
  });
  expect((await server.ended(jobs[0])).output).toBe("yes");
  expect((await server.ended(jobs[1])).error).toMatchObject({ message: "No.", code: "E1", step: queue.name });
});

test("a faulty or oversized report leaves the lease with its worker", async () => {
  const queue = newQueue(server);
  const job = await queue.submit();
  const task = await queue.next();
  const huge = "x".repeat(4 * 1024 * 1024);
  expect([
    await report(server, task, "complete", { result: huge }),
    await report(server, task, "heartbeat", { checkpoint: huge }),
    await report(server, task, "complete", { reslut: 1 }),
    await report(server, task, "complete", '{"result": 12345678901234567890}'),
    await report(server, task, "fail", { error: {} }),
    await report(server, task, "heartbeat", { progress: 5 }),
    await report(server, task, "heartbeat", { chunks: [1], chunksFrom: 3 }),
    await report(server, { id: job }, "heartbeat"),
  ]).toEqual([
    "413 too_large",
    "413 too_large",
    "400 invalid_request",
    expect.stringMatching(/^400/),
    "400 invalid_request",
    "400 invalid_request",
    "400 invalid_request",
    "404 not_found",
  ]);
  const { status, body } = await server.post(queue.path, { results: [{ id: task.id, result: huge }] });
  expect([status, body.detail]).toEqual([413, expect.stringContaining("results[0]")]);
  expect(await report(server, task, "complete", { result: huge.slice(2) })).toBe(200);
  expect((await server.ended(job)).output).toHaveLength(huge.length - 2);
});

test("a failure's checkpoint reaches the next attempt, after its `retryAfter`, and a release uses up none", async () => {
  const queue = newQueue(server);
  const job = await queue.submit(null, { retry: { attempts: 2, delay: "1h" } });
  const first = await queue.next();
  const failure = { error: { message: "Busy." }, retryAfter: "10ms", checkpoint: { page: 3 } };
  expect(await report(server, first, "fail", failure)).toBe(200);
  const second = await queue.next();
  expect(await report(server, second, "release")).toBe(200);
  const third = await queue.next();
  expect(third).toMatchObject({ attempt: 2, key: first.key, checkpoint: { page: 3 } });
  expect(await report(server, second, "complete", { result: "stale" })).toBe("409 lease_lost");
  expect(await report(server, third, "complete")).toBe(200);
  expect(await server.ended(job)).toMatchObject({ state: "succeeded", output: null });
});

test("a worker's token is good only for the tasks of its queues, and the read token for none", async () => {
  const [own, other] = [newQueue(server), newQueue(server)];
  const headers = as(await tokenFor({ queues: [own.name] }));
  await Promise.all([own.submit(), other.submit()]);
  const foreign = await other.next();
  expect((await server.post(other.path, {}, headers)).status).toBe(403);
  expect((await server.post(own.path, {}, as("read"))).status).toBe(403);
  expect(await report(server, foreign, "complete", {}, headers)).toBe("403 forbidden");
  const { tasks, refused } = (await server.post(own.path, { results: [{ id: foreign.id }] }, headers)).body;
  expect(refused).toMatchObject([{ status: 403 }]);
  expect(await report(server, tasks[0] ?? (await own.next()), "complete", {}, headers)).toBe(200);
  expect((await server.get("/queues", headers)).body.queues.map(({ name }) => name)).toEqual([own.name]);
});

test("a poll ends with its token", async () => {
  const queue = newQueue(server);
  const poll = async (fields) =>
    server.post(
      queue.path,
      { wait: "10m", worker: fields.name },
      as(await tokenFor({ queues: [queue.name], ...fields })),
    );
  const withdrawn = poll({ name: "doomed" }).catch(() => "cut");
  await queue.has({ workers: ["doomed"] });
  await server.request("DELETE", "/tokens/doomed");
  expect(await Promise.all([withdrawn, poll({ expiresIn: "2s" })])).toMatchObject([
    "cut",
    { body: { tasks: [] } },
  ]);
});

test("limits are listed, overridden at once and restored", async () => {
  const queue = newQueue(server);
  const pair = async () => (await server.get("/limits")).body.limits.find(({ name }) => name === "pair");
  for (const _ of [1, 2, 3]) await queue.submit(null, { limits: ["pair"] });
  await queue.has({ waiting: 3 });
  expect((await queue.claim({ count: 3 })).tasks).toHaveLength(2);
  expect(await pair()).toMatchObject({
    source: "setup",
    concurrency: 2,
    rateLimit: null,
    active: 2,
    waiting: 1,
  });

  const poll = queue.next();
  const rateLimit = { limit: 9, per: 60_000 };
  const { body } = await server.request("PUT", "/limits/pair", { concurrency: 3, rateLimit });
  expect(body).toMatchObject({ source: "override", concurrency: 3, rateLimit });
  await poll;
  expect(await pair()).toMatchObject({ active: 3, started: 1, waiting: 0 });

  expect((await server.request("PUT", "/limits/pair", {})).status).toBe(400);
  for (const status of [204, 404])
    expect((await server.request("DELETE", "/limits/pair")).status).toBe(status);
  expect(await pair()).toMatchObject({ source: "setup", concurrency: 2 });
});

test("a stop answers the parked polls, and a claimed task outlasts the restart", async () => {
  const own = await startServer({ jobs: workerJobs });
  const queue = newQueue(own);
  const job = await queue.submit();
  const task = await queue.next({ worker: "busy" });
  const poll = queue.claim({ wait: "10m", worker: "idle" });
  await queue.has({ workers: ["busy", "idle"] });
  expect(await Promise.all([own.kill("SIGTERM"), poll])).toEqual([0, { tasks: [] }]);
  await own.start();
  expect(await report(own, task, "heartbeat")).toBe(200);
  await queue.has({ workers: ["busy"] });
  expect(await report(own, task, "complete", { result: 1 })).toBe(200);
  expect((await own.ended(job)).output).toBe(1);

  // With no token, a page of another site could otherwise claim tasks with an image.
  const asImage = await own.get("/conductor/api/tasks/poll/q", { "sec-fetch-site": "cross-site" });
  expect([asImage.status, (await own.get("/conductor/api/tasks/poll/q")).status]).toEqual([403, 204]);
});
