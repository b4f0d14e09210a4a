import { defineSetup } from "stepwell";
import { expect, test } from "vitest";
import { FailureLog } from "#src/engine/failure-log.js";
import { SkippingClock } from "#src/testing/skipping-clock.js";
import { startWorld } from "../support/world.js";

const broken = {
  name: "broken",
  *run(input, job) {
    if (input === "waits") yield* job.sleep("1d");
    yield* job.invokeTaskAndWait("call", () => Promise.reject(new Error("No.")), { retry: { attempts: 1 } });
  },
};
const parent = {
  name: "parent",
  *run(input, job) {
    if (input === "spawns") yield* job.spawn("broken");
    yield* job.invokeCoroutineAndWait("broken");
  },
};

async function alerting(then = function* (_job) {}, fields = {}, settings = {}) {
  const alerts = [];
  const alert = {
    name: "alert",
    ...fields,
    *run(input, job) {
      yield* job.invokeTaskAndWait("note", () => void alerts.push(input));
      yield* then(job);
    },
  };
  return {
    alerts,
    world: await startWorld([broken, parent, alert, defineSetup({ onJobFailed: "alert" })], settings),
  };
}

test("the hook is told of each job with no parent that fails, and of no other end", async () => {
  const { world, alerts } = await alerting();
  const id = await world.submit("parent", null, { key: "k", tags: ["t"] });
  await world.control(await world.submit("broken", "waits"), "cancel");
  expect(alerts).toMatchObject([
    { id, type: "parent", key: "k", tags: ["t"], error: { name: "Error", message: "No." } },
  ]);
  await world.submit("broken", "waits", { timeout: "1s" });
  await world.advance("1s");
  await world.retry(id);
  expect(alerts.map(({ error }) => error.name)).toEqual(["Error", "TimeoutError", "Error"]);
});

test("its job is stored with the failure, and is neither merged nor refused", async () => {
  const { world, alerts } = await alerting(
    undefined,
    { unique: { key: () => "k", onConflict: "reject" } },
    { maxQueued: 3 },
  );
  await world.request("pauseType", { name: "alert", paused: true });
  const countsAtCommits = [];
  const { transact } = world.store;
  world.store.transact = (node, work) =>
    transact.call(world.store, node, async (tx) => {
      const result = await work(tx);
      const counts = await tx.counts();
      const count = (wanted) => counts.find(({ type, state }) => `${type} ${state}` === wanted)?.count ?? 0;
      countsAtCommits.push(count("broken failed") - count("alert queued"));
      return result;
    });
  for (let round = 0; round < 5; round++) await world.submit("broken", "waits");
  await world.advance("1d");
  world.store.transact = transact;
  expect(new Set(countsAtCommits)).toEqual(new Set([0]));
  await world.restart();
  await world.request("pauseType", { name: "alert", paused: false });
  expect(alerts).toHaveLength(5);
});

test("neither its own failure, nor that of what it starts or of its retry, submits another", async () => {
  const { world, alerts } = await alerting(function* (job) {
    yield* job.spawn("parent", "spawns");
    yield* job.invokeCoroutineAndWait("parent", "spawns");
  });
  await world.submit("broken");
  const failed = await world.read((tx) => tx.findJobs({ retainedBefore: Number.MAX_SAFE_INTEGER }, 100));
  for (const id of failed.sort().slice(1)) await world.retry(id);
  expect(failed).toHaveLength(8);
  expect(alerts).toHaveLength(1);
});

test("failures are logged one by one, and summed up when they are many", () => {
  const clock = new SkippingClock(0);
  const lines = [];
  const log = new FailureLog(clock, (...line) => lines.push(line));
  for (let count = 0; count < 25; count++)
    log.add(`job ${count}`, count % 5 ? "a" : "b", '{"name":"Error","message":"No."}');
  expect(lines).toHaveLength(10);
  expect(lines[0]).toEqual([
    "warn",
    "A job failed",
    { job: "job 0", type: "b", error: { name: "Error", message: "No." } },
  ]);
  clock.moveTo(10_000);
  log.add("later", "a", '{"name":"Error","message":"No."}');
  expect(lines.slice(10).map((line) => line[2])).toMatchObject([
    { jobs: 15, types: { a: 12, b: 3 } },
    { job: "later" },
  ]);
});
