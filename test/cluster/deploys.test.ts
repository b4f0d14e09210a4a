import { expect, test } from "vitest";
import { freshStore } from "../support/stores.js";
import { newTrace, runAll, startNode, untilNodes } from "./support.js";

test("a node that is told to stop sends its load balancer away, serves on, and hands its jobs over at once", async () => {
  const store = await freshStore();
  // With this lease, a takeover would come too late for the test.
  const flags = ["--stop-delay", "3s", "--grace", "100ms", "--lease", "1h"];
  const [leaving, staying] = await Promise.all([startNode(store, { flags }), startNode(store)]);
  const trace = newTrace();
  const id = await leaving.submit("located", trace.input);
  await trace.shows("long", leaving);

  const exited = leaving.kill("SIGTERM");
  await expect.poll(async () => (await leaving.get("/ready")).status).toBe(503);
  const { status, headers } = await leaving.post("/jobs", { type: "echo" });
  expect([status, headers.get("connection")]).toEqual([202, "close"]);
  expect(await exited).toBe(0);

  await trace.shows("long", staying);
  await untilNodes(staying, 1);
  trace.letGo();
  expect((await staying.ended(id)).output).toBe(staying.process.pid);
  expect(trace.lines().filter((line) => line.startsWith("finally"))).toHaveLength(1);
});

test("a job that one release could not replay is tried again by the other when that node leaves", async () => {
  const store = await freshStore();
  const changed = await startNode(store, { env: { HAS_CHANGED: "1" } });
  const fitting = await startNode(store);
  await untilNodes(changed, 2);
  const id = await fitting.submit("changing");
  await fitting.reaches(id, "waiting");
  await changed.post(`/jobs/${id}/pause`);
  await changed.post(`/jobs/${id}/resume`);
  await expect.poll(async () => (await fitting.job(id)).waitingFor).toMatchObject([{ kind: "codeChanged" }]);

  await changed.kill("SIGTERM");
  await expect.poll(async () => (await fitting.job(id)).waitingFor).toMatchObject([{ kind: "sleep" }]);
});

test("a job's code is missing only once the last node that has it has left", async () => {
  const store = await freshStore();
  const [having, lacking] = await Promise.all([
    startNode(store, { env: { HAS_BLOCKER: "1" } }),
    startNode(store),
  ]);
  const id = await having.submit("blocker", 0, { delay: "1h" });
  const waits = async () => (await lacking.job(id)).waitingFor.map(({ kind }) => kind);
  await expect.poll(waits).toEqual(["runAt"]);
  await having.kill("SIGTERM");
  await expect.poll(waits).toEqual(["runAt", "codeMissing"]);
});

test("jobs that were left for a node which has died start without waiting for its lease", async () => {
  const store = await freshStore();
  const dead = await startNode(store, { flags: ["--lease", "1h"] });
  const alive = await startNode(store);
  await untilNodes(alive, 2);
  await dead.kill();
  const trace = newTrace();
  const running = runAll(
    alive,
    Array.from({ length: 100 }, () => ({ type: "located", input: trace.input })),
  );
  await expect.poll(async () => (await alive.stats()).jobs.running).toBe(100);
  trace.letGo();
  await running;
});
