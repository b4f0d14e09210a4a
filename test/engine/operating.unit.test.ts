import { expect, test } from "vitest";
import { gate, startWorld, worldOf } from "../support/world.js";

async function twoTasks() {
  const calls = [];
  const first = gate();
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("first", () => calls.push("first") && first);
    yield* job.invokeTaskAndWait("second", () => calls.push("second"));
  });
  return { world, calls, first };
}

test("a pause takes hold at the next step, outlasts a restart, and loses no work", async () => {
  const { world, calls, first } = await twoTasks();
  const id = await world.submit("job");
  await world.control(id, "pause");
  await world.control(id, "pause");
  expect((await world.job(id)).state).toBe("running");
  first.open();
  await world.restart();
  expect(await world.job(id)).toMatchObject({ state: "paused", waitingFor: [{ kind: "resume" }] });
  expect(calls).toEqual(["first"]);

  await world.control(id, "resume");
  await world.control(id, "resume");
  expect(calls).toEqual(["first", "second"]);
  const events = (await world.events(id)).map(({ event }) => event);
  expect(events).toEqual(["submitted", "started", "step", "paused", "resumed", "step", "succeeded"]);
});

test.each([
  ["resume", "succeeded", ["first", "second"]],
  ["cancel", "cancelled", ["first"]],
])("a %s that overtakes a pause wins", async (kind, state, expectedCalls) => {
  const { world, calls, first } = await twoTasks();
  const id = await world.submit("job");
  await world.control(id, "pause");
  await world.control(id, kind);
  first.open();
  expect([(await world.job(id)).state, calls]).toEqual([state, expectedCalls]);
});

test("a pause and a cancel that were accepted outlast a crash that comes before they take hold", async () => {
  const hang = function* (_input, job) {
    yield* job.shield(job.invokeTaskAndWait("hang", () => (hasCrashed ? 0 : gate())));
    yield* job.log("went on");
  };
  let hasCrashed = false;
  const world = await worldOf(hang);
  const [paused, cancelled] = [await world.submit("job"), await world.submit("job")];
  await world.control(paused, "pause");
  await world.control(cancelled, "cancel");
  hasCrashed = true;
  await world.restart();
  expect([(await world.job(paused)).state, (await world.job(cancelled)).state]).toEqual([
    "paused",
    "cancelled",
  ]);
});

test("a scheduled job keeps its start time through a pause, and is cancelled without running", async () => {
  const { world, calls } = await twoTasks();
  const id = await world.submit("job", null, { delay: "1h" });
  await world.control(id, "pause");
  await world.control(id, "resume");
  expect((await world.job(id)).state).toBe("scheduled");
  await world.control(id, "cancel");
  await world.advance("2h");
  expect([(await world.job(id)).state, calls]).toEqual(["cancelled", []]);
});

async function order() {
  const calls = [];
  const broken = new Set();
  const task = (job, name) =>
    job.invokeTaskAndWait(name, ({ attempt, key }) => {
      calls.push({ name, attempt, key });
      if (broken.has(name)) throw new Error(`${name} is broken`);
    });
  const definition = {
    name: "order",
    retry: { attempts: 2, delay: 0 },
    timeout: "1d",
    *run(_input, job) {
      yield* task(job, "reserve");
      yield* job.progress({ done: 1 });
      const note = yield* job.waitForSignal("go");
      try {
        yield* task(job, "charge");
      } catch (cause) {
        yield* task(job, "release");
        throw new Error("not paid", { cause });
      }
      yield* task(job, "ship");
      return note;
    },
    *onError(_error, _input, job) {
      yield* task(job, "apologise");
    },
  };
  const world = await startWorld([definition]);
  return { world, calls, broken, names: () => calls.splice(0).map(({ name }) => name) };
}

test("a retry goes on from the step that failed, with its key, fresh attempts and a fresh timeout", async () => {
  const { world, calls, broken, names } = await order();
  broken.add("charge");
  const id = await world.submit("order", null, { tags: ["t"], key: "k" });
  await world.signal(id, "go", "note");
  const { key } = calls[1];
  expect(names()).toEqual(["reserve", "charge", "charge", "release", "apologise"]);
  const before = [await world.job(id), await world.events(id)];

  await world.advance("2d");
  const second = await world.retry(id);
  expect(names()).toEqual(["charge", "charge", "release", "apologise"]);
  broken.clear();
  const third = await world.retry(second);
  expect(calls).toMatchObject([{ name: "charge", attempt: 1, key }, { name: "ship" }]);
  expect(await world.job(third)).toMatchObject({
    state: "succeeded",
    output: "note",
    retryOf: second,
    tags: ["t"],
    key: "k",
  });
  expect((await world.events(third)).filter(({ event }) => event === "progress")).toHaveLength(1);
  expect([await world.job(id), await world.events(id)]).toEqual([
    { ...before[0], retriedAs: second },
    before[1],
  ]);
});

test("a retry from a named step does that step again, with a new key", async () => {
  const { world, calls, broken, names } = await order();
  broken.add("ship");
  const id = await world.submit("order");
  await world.signal(id, "go");
  const { key } = calls[1];
  names();
  broken.clear();
  await world.retry(id, "charge");
  expect(calls[0].key).not.toBe(key);
  expect(names()).toEqual(["charge", "ship"]);
  await expect(world.retry(id, "chrage")).rejects.toThrow(
    /no stored step named `chrage`; did you mean `charge`/,
  );
});

test("a cancelled job is retried from where it was, and only a failed or cancelled one can be", async () => {
  const { world, names } = await order();
  const id = await world.submit("order");
  await expect(world.retry(id)).rejects.toMatchObject({ code: "job_not_ended" });
  await world.control(id, "cancel");
  const again = await world.retry(id);
  await world.signal(again, "go");
  expect(names()).toEqual(["reserve", "apologise", "charge", "ship"]);
  await expect(world.retry(again)).rejects.toMatchObject({ code: "not_retryable" });
});

test("when a commit fails, its requests are refused, and running jobs go on once the store is back", async () => {
  const { world, calls, first } = await twoTasks();
  const id = await world.submit("job");
  world.beforeCommit = () => {
    throw new Error("disk on fire");
  };
  await expect(world.submit("job")).rejects.toMatchObject({ code: "unavailable" });
  first.open();
  await world.advance("1s");
  expect([calls, world.node.client.isStoreHealthy]).toEqual([["first"], false]);

  world.beforeCommit = () => {};
  await world.advance("1s");
  expect([calls, world.node.client.isStoreHealthy]).toEqual([["first", "second"], true]);
  expect([(await world.job(id)).state, await world.counts()]).toEqual(["succeeded", { succeeded: 1 }]);
  expect(world.errors.splice(0)).toMatchObject([{ message: "disk on fire" }]);
});
