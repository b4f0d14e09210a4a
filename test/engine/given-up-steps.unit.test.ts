// Steps that have a ticket, and are given up or cannot go on.
import { defineSetup } from "stepwell";
import { expect, test } from "vitest";
import { gate, startWorld } from "../support/world.js";
import { ticketWorld } from "./tickets.js";

const ONE = { api: { concurrency: 1 } };

test("a waiter that loses a race while its job is out of memory leaves the line", async () => {
  const [held, started] = [gate(), []];
  const { world } = await ticketWorld(function* (label, job) {
    const call = () => started.push(label) && held;
    const step = job.invokeTaskAndWait("call", call, { limits: ["api"] });
    if (label !== "impatient") return yield* step;
    yield* job.race([step, job.sleep("10s")]);
    yield* job.waitForSignal("go");
  }, ONE);
  for (const label of ["first", "impatient", "next"]) await world.submit("job", label);
  await world.restart({ downtime: "20s" });
  held.open();
  await world.advance("1s");
  expect(started).toEqual(["first", "next", "first"]);
});

test("waiters whose code is gone hold up no others, and go on when it is back", async () => {
  const started = [];
  const type = (name, until) => ({
    name,
    *run(_input, job) {
      yield* job.invokeTaskAndWait("call", () => started.push(name) && until, { limits: ["api"] });
    },
  });
  const setup = defineSetup({ limits: ONE });
  const world = await startWorld([setup, type("old", gate()), type("kept")]);
  for (const name of ["old", "old", "old", "kept"]) await world.submit(name);
  await world.restart({ definitions: [setup, type("kept")] });
  await world.advance("1s");
  expect(started).toEqual(["old", "kept"]);
  await world.restart({ definitions: [setup, type("old")] });
  await world.advance("1s");
  expect(await world.counts()).toMatchObject({ succeeded: 4 });
});

const chunksOf = async (world, id) =>
  (await world.stream(id)).map(({ name, chunk, reset, end }) => end ?? (reset ? `${name}!` : chunk));

test("of two remote tasks that end together, only the race's winner keeps its chunks, also in a retry", async () => {
  const { world, worker } = await ticketWorld(function* (_input, job) {
    yield* job.race(["a", "b"].map((name) => job.invokeRemoteAndWait("q", null, { name })));
    throw new Error("No.");
  });
  const id = await world.submit("job");
  const tasks = await worker.claim(2);
  await Promise.all(tasks.map((task) => worker.complete(task, null, { chunks: [`"${task.name}"`] })));
  expect(await chunksOf(world, id)).toEqual(["a", "b", "b!", "failed"]);
  expect(await chunksOf(world, await world.retry(id))).toEqual(["a", "failed"]);
  expect((await world.row(id)).stream.untaken).toEqual({});
});

test("a remote task that ends just after a failure has won the race keeps its chunks for the retry", async () => {
  const { world, worker } = await ticketWorld(function* (_input, job) {
    const retry = { attempts: 1 };
    return yield* job.race(["a", "b"].map((name) => job.invokeRemoteAndWait("q", null, { name, retry })));
  });
  const id = await world.submit("job");
  const [a, b] = await worker.claim(2);
  await Promise.all([worker.fail(a), worker.complete(b, "won", { chunks: ['"b"'] })]);
  const retry = await world.retry(id);
  expect([(await world.job(retry)).output, await chunksOf(world, retry)]).toEqual([
    "won",
    ["b", "succeeded"],
  ]);
});

test("a worker's token learns that a job was cancelled only if that had a task on its queues", async () => {
  const { world, worker } = await ticketWorld(function* (_input, job) {
    yield* job.invokeRemoteAndWait("q");
  });
  const id = await world.submit("job");
  const [task] = await worker.claim();
  await world.control(id, "cancel");
  await world.advance("1m");
  const codeFor = (queue) => worker.heartbeat(task, { queues: [queue] }).catch(({ code }) => code);
  expect([await codeFor("q"), await codeFor("other")]).toEqual(["cancelled", "lease_lost"]);
});

test("a remote result that a job has not taken by its success leaves no chunks", async () => {
  const { world, worker } = await ticketWorld(function* (_input, job) {
    yield* job.invokeRemoteAndWait("q");
  });
  const id = await world.submit("job");
  const [task] = await worker.claim();
  await world.control(id, "pause");
  await worker.complete(task, null, { chunks: ['"late"'] });
  await world.restart({ definitions: [{ name: "job", *run() {} }] });
  await world.control(id, "resume");
  expect(await chunksOf(world, id)).toEqual(["late", "q!", "succeeded"]);
});

test("a race that was run in a shield after a failure has the same winner in the retry, with its chunks", async () => {
  let isBroken = true;
  const { world, worker } = await ticketWorld(function* (_input, job) {
    const check = () => (isBroken ? Promise.reject(new Error("No.")) : null);
    const race = () => job.race(["a", "b"].map((name) => job.invokeRemoteAndWait("q", null, { name })));
    const shielded = job.shield(function* () {
      return yield* race();
    });
    return yield* job.all([shielded, job.invokeTaskAndWait("check", check, { retry: { attempts: 1 } })]);
  });
  const id = await world.submit("job");
  const tasks = (await worker.claim(2)).reverse();
  await Promise.all(tasks.map((task) => worker.complete(task, task.name, { chunks: [`"${task.name}"`] })));
  isBroken = false;
  const retry = await world.retry(id);
  expect([(await world.job(retry)).output, await chunksOf(world, retry)]).toEqual([
    ["b", null],
    ["b", "succeeded"],
  ]);
});
