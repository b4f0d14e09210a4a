import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { sharedServer, startServer } from "../support/server.js";

const server = sharedServer();
const listed = async (query) => (await server.get(`/jobs?${query}`)).body.jobs.map(({ id }) => id);

test("lists are newest first, filtered, and paged without a gap or a repeat", async () => {
  const requests = Array.from({ length: 7 }, (_, n) => ({
    type: n % 2 ? "fail" : "echo",
    key: n < 3 ? "early" : "late",
    tags: ["all", `n${n}`],
  }));
  const { ids } = (await server.post("/jobs/batch", requests)).body;
  await Promise.all(ids.map((id) => server.ended(id)));
  const pick = (...indexes) => indexes.map((index) => ids[index]);

  expect(await listed("state=failed")).toEqual(pick(5, 3, 1));
  expect(await listed("type=echo")).toEqual(pick(6, 4, 2, 0));
  expect(await listed("key=early&state=succeeded")).toEqual(pick(2, 0));
  expect(await listed("tag=n4")).toEqual(pick(4));
  expect(await listed("tag=all&type=fail&key=late")).toEqual(pick(5, 3));
  expect(await listed("type=nothing")).toEqual([]);

  const pages = [];
  for (let cursor = ""; cursor !== null; ) {
    const { jobs, nextCursor } = (await server.get(`/jobs?tag=all&limit=3${cursor && `&cursor=${cursor}`}`))
      .body;
    pages.push(jobs.map(({ id }) => id));
    cursor = nextCursor;
    await server.submit("echo", null, { tags: ["all"] });
  }
  expect(pages).toEqual([pick(6, 5, 4), pick(3, 2, 1), pick(0)]);
});

test("a cancel stops a running job, runs its clean-up once, and is safe to repeat", async () => {
  const trace = `${scratchFolder({ trace: "" })}/trace`;
  const id = await server.submit("traced", { trace });
  await expect.poll(() => readFileSync(trace, "utf8")).toContain("long");
  expect(await server.post(`/jobs/${id}/cancel`, "", { "content-type": "application/json" })).toMatchObject({
    status: 200,
    body: { id },
  });
  const job = await server.ended(id);
  expect(job).toMatchObject({ state: "cancelled", error: { name: "CancelledError" } });
  expect(await server.post(`/jobs/${id}/cancel`)).toMatchObject({ status: 200, body: job });
  expect(readFileSync(trace, "utf8")).toMatch(/^before\nlong 1 \S+\nfinally\nonError CancelledError\n$/);
});

test("only a job that has ended can be deleted, and then nothing of it is left", async () => {
  const id = await server.submit("approval", null, { tags: ["doomed"] });
  expect(await server.request("DELETE", `/jobs/${id}`)).toMatchObject({
    status: 409,
    body: { code: "job_not_ended" },
  });
  await server.post(`/jobs/${id}/signals/go`);
  await server.ended(id);
  const { jobs } = await server.stats();

  expect((await server.request("DELETE", `/jobs/${id}`)).status).toBe(204);
  expect([(await server.get(`/jobs/${id}`)).status, await listed("tag=doomed")]).toEqual([404, []]);
  expect((await server.stats()).jobs.succeeded).toBe(jobs.succeeded - 1);
});

test.each(["01900000-0000-7000-8000-000000000000", "no-such-job", "%00"])(
  "every route gives 404 for job %s",
  async (id) => {
    const posts = ["cancel", "pause", "resume", "retry", "signals/go"].map((verb) =>
      server.post(`/jobs/${id}/${verb}`),
    );
    const others = [
      server.get(`/jobs/${id}?wait=1h`),
      server.get(`/jobs/${id}/events`),
      server.request("DELETE", `/jobs/${id}`),
    ];
    for (const { status, body } of await Promise.all([...posts, ...others]))
      expect([status, body.code]).toEqual([404, "not_found"]);
  },
);

test("a signal is taken once however often it is repeated with its key, and refused after the end", async () => {
  const id = await server.submit("approval");
  await server.post(`/jobs/${id}/pause`);
  await server.reaches(id, "paused");
  const signal = (body, key) => server.post(`/jobs/${id}/signals/go`, body, { "idempotency-key": key });
  for (const { status } of await Promise.all([signal({ n: 1 }, "a"), signal({ n: 1 }, "a")]))
    expect(status).toBe(202);
  expect((await signal({ n: 2 }, "a")).status).toBe(422);

  await server.post(`/jobs/${id}/resume`);
  expect((await server.ended(id)).output).toEqual({ n: 1 });
  expect((await server.events(id)).filter(({ event }) => event === "signal")).toMatchObject([
    { data: { name: "go", body: { n: 1 } } },
  ]);
  expect([(await signal({ n: 1 }, "a")).status, (await signal({ n: 1 }, "b")).status]).toEqual([202, 409]);
});

test("a retry is a new job that names the old one", async () => {
  const { id } = await server.run("fail");
  const { status, headers, body } = await server.post(`/jobs/${id}/retry`, { from: "explode" });
  expect([status, body.retryOf, headers.get("location")]).toEqual([202, id, `/jobs/${body.id}`]);
  expect((await server.ended(body.id)).state).toBe("failed");
  expect((await server.post(`/jobs/${(await server.run("echo")).id}/retry`)).status).toBe(409);
});

test("types are listed with their input as JSON Schema, and can be paused", async () => {
  const { types } = (await server.get("/types")).body;
  const add = types.find(({ name }) => name === "add");
  expect(add).toMatchObject({
    version: 1,
    versions: [1],
    paused: false,
    input: { type: "object", required: ["a"] },
  });
  expect((await server.get("/types/add")).body).toEqual(add);
  expect((await server.get("/types/ad")).status).toBe(404);

  expect((await server.post("/types/add/pause")).body.paused).toBe(true);
  const { body } = await server.post("/jobs", { type: "add", input: { a: 1 } });
  expect(body).toMatchObject({ state: "queued", waitingFor: [{ kind: "typePaused" }] });
  await server.post("/types/add/resume");
  expect((await server.ended(body.id)).output).toBe(2);
});

test("a pool task runs on a thread of its own, and its error keeps its fields", async () => {
  const { output } = await server.run("pooled", { task: "where" });
  expect(output).toMatchObject({ isMainThread: false, isDate: true });
  expect(output.threadId).not.toBe(output.jobThreadId);
  expect((await server.run("pooled", { task: "throws" })).error).toMatchObject({
    name: "RangeError",
    code: "E_HARD",
    step: "throws",
  });
});

test("a timeout or a cancel really stops a pool task, and frees its thread", async () => {
  const many = (input) => Promise.all(Array.from({ length: 3 }, () => server.submit("pooled", input)));
  for (const id of await many({ task: "spin", timeout: "500ms" }))
    expect((await server.ended(id)).error.name).toBe("TimeoutError");
  for (const id of await many({ task: "spin" })) await server.post(`/jobs/${id}/cancel`);
  expect((await server.run("pooled", { task: "where" })).state).toBe("succeeded");
});

test("stats count what clients have been told, and show the queues, threads, timers and durations", async () => {
  const before = await server.stats();
  await server.run("add", { a: 1 });
  const stats = await server.stats();
  for (const name of ["submitted", "started", "succeeded", "steps"])
    expect(stats.counters[name] - before.counters[name]).toBe(1);
  expect(stats.counters.commits).toBeGreaterThanOrEqual(before.counters.commits + 2);
  expect(stats.jobs.succeeded).toBe(before.jobs.succeeded + 1);
  expect(stats.queues).toContainEqual({ name: "http-to-engine", count: expect.any(Number) });
  expect(stats.threads[0]).toMatchObject({ id: 1, status: "running", utilization: expect.any(Number) });
  expect(stats.threads[0].cycles).toBeGreaterThan(0);
  for (const name of ["queueWait", "step", "job", "cycle", "commit"]) {
    const { count, p50, p90, p99, max } = stats.durations[name];
    expect(count).toBeGreaterThan(before.durations[name].count);
    expect([p50, p90, p99, max]).toEqual([p50, p90, p99, max].sort((a, b) => a - b));
  }

  const sampling = async () => (await server.stats()).timers.find(({ name }) => name === "sampling");
  const { timesRun, ...timer } = await sampling();
  expect(timer).toEqual({ name: "sampling", period: 1000, running: true });
  await expect.poll(async () => (await sampling()).timesRun).toBeGreaterThan(timesRun);
  await expect.poll(async () => (await server.get("/stats/history")).body.samples.length).toBeGreaterThan(0);
});

test("the history counts what happened before its first sample", async () => {
  const fresh = await startServer();
  await fresh.run("echo");
  const history = async () => (await fresh.get("/stats/history")).body.samples;
  const total = async (name) => (await history()).reduce((sum, sample) => sum + sample[name], 0);
  await expect.poll(() => total("succeeded")).toBe(1);
  expect(await total("submitted")).toBe(1);
  expect((await history()).filter(({ jobMs }) => jobMs !== null)).toHaveLength(1);
});
