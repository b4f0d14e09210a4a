import { expect, test } from "vitest";
import { z } from "zod";
import { startWorld, worldOf } from "../support/world.js";

const child = {
  name: "child",
  input: z.object({ n: z.number(), sleep: z.string().optional() }),
  *run({ n, sleep }, job) {
    if (sleep) yield* job.sleep(sleep);
    if (n < 0) throw Object.assign(new Error("negative"), { code: "E_SIGN" });
    return new Map([["double", n * 2]]);
  },
};

const family = (run) => startWorld([child, { name: "parent", run }]);
const childOf = async (world, id) => (await world.job(id)).waitingFor[0].job;

test("a child gives its output or throws its error, and is started once however often its parent is replayed", async () => {
  const world = await family(function* (_input, job) {
    const output = yield* job.invokeCoroutineAndWait(
      child,
      { n: 2, sleep: "1h" },
      { tags: ["t"], priority: 3 },
    );
    try {
      yield* job.invokeCoroutineAndWait("child", { n: -1 });
    } catch (error) {
      return [output.get("double"), error.code];
    }
  });
  const id = await world.submit("parent", null, { key: "k" });
  expect(await world.job(await childOf(world, id))).toMatchObject({
    parentId: id,
    tags: ["t"],
    priority: 3,
    key: null,
  });
  await world.restart();
  await world.advance("1h");
  expect((await world.job(id)).output).toEqual([4, "E_SIGN"]);
  expect(await world.counts()).toEqual({ succeeded: 2, failed: 1 });
});

test("a child's bad input is thrown into its parent, naming the field", async () => {
  const world = await family(function* (_input, job) {
    yield* job.invokeCoroutineAndWait("child", { n: "two" });
  });
  expect((await world.run("parent")).error.message).toMatch(
    /Cannot start `child`: `input.n`: .*expected number/,
  );
  expect(await world.counts()).toEqual({ failed: 1 });
});

test("a parent keeps its child's result although the child has been deleted", async () => {
  const world = await family(function* (_input, job) {
    return (yield* job.invokeCoroutineAndWait("child", { n: 1, sleep: "1h" })).get("double");
  });
  const id = await world.submit("parent");
  const childId = await childOf(world, id);
  await world.control(id, "pause");
  await world.advance("1h");
  await world.request("delete", { id: childId });
  await world.control(id, "resume");
  expect((await world.job(id)).output).toBe(2);
});

test("cancelling a parent cancels its children and theirs, but not what it has spawned", async () => {
  const world = await family(function* (depth, job) {
    if (depth > 0) return yield* job.invokeCoroutineAndWait("parent", depth - 1);
    yield* job.spawn("child", { n: 1, sleep: "1d" });
    yield* job.all([
      job.invokeCoroutineAndWait("child", { n: 1, sleep: "1d" }),
      job.invokeCoroutineAndWait("child", { n: 1 }, { delay: "1d" }),
    ]);
  });
  const id = await world.submit("parent", 2);
  await world.advance("1h");
  await world.control(id, "cancel");
  expect(await world.counts()).toEqual({ cancelled: 5, waiting: 1 });
});

test("a child that loses a race is cancelled, and one that is cancelled fails its parent", async () => {
  const world = await family(function* (_input, job) {
    const slow = () => job.invokeCoroutineAndWait("child", { n: 1, sleep: "1d" });
    yield* job.race([slow, job.sleep("1h")]);
    yield* slow();
  });
  const id = await world.submit("parent");
  const loser = await childOf(world, id);
  await world.advance("1h");
  expect((await world.job(loser)).state).toBe("cancelled");
  await world.control(await childOf(world, id), "cancel");
  expect(await world.job(id)).toMatchObject({ state: "failed", error: { name: "CancelledError" } });
});

test("spawn starts one independent job and gives its id", async () => {
  const world = await family(function* (_input, job) {
    const id = yield* job.spawn("child", { n: 5 });
    yield* job.sleep("1h");
    return id;
  });
  const id = await world.submit("parent");
  await world.advance("1h");
  expect(await world.job((await world.job(id)).output)).toMatchObject({
    parentId: null,
    output: [["double", 10]],
  });
  expect(await world.counts()).toEqual({ succeeded: 2 });
});

test("with a concurrency of 1, a job that waits for a child of its own type finishes, five deep", async () => {
  const run = function* (depth, job) {
    return depth === 0 ? 0 : 1 + (yield* job.invokeCoroutineAndWait("job", depth - 1));
  };
  expect((await (await worldOf(run, { concurrency: 1 })).run("job", 5)).output).toBe(5);
});

test("a child that only its own ancestor's end could let start fails, saying so", async () => {
  const run = function* (keys, job) {
    if (keys.length > 0) yield* job.invokeCoroutineAndWait("job", keys.slice(1), { key: keys[0] });
  };
  const world = await worldOf(run, { concurrencyPerKey: 1 });
  expect((await world.run("job", ["b", "c"], { key: "a" })).state).toBe("succeeded");
  const { error } = await world.run("job", ["b", "a"], { key: "a" });
  expect(error).toMatchObject({
    code: "key_deadlock",
    message: expect.stringMatching(/key `a`.* its own ancestors/),
  });
});

test("6,000 children, 20 at a time and one paused for a while, give their results in order", async () => {
  let [underWay, most] = [0, 0];
  const counted = {
    name: "counted",
    *run(n, job) {
      yield* job.invokeTaskAndWait("begin", () => (most = Math.max(most, ++underWay)));
      if (n === 7) yield* job.sleep("1s");
      yield* job.invokeTaskAndWait("end", () => underWay--);
      return n;
    },
  };
  const numbers = Array.from({ length: 6000 }, (_, n) => n);
  const run = function* (_input, job) {
    return yield* job.map(numbers, (n) => job.invokeCoroutineAndWait("counted", n), { concurrency: 20 });
  };
  const world = await startWorld([counted, { name: "parent", run }]);
  const id = await world.submit("parent");
  const slow = await childOf(world, id);
  await world.control(slow, "pause");
  await world.advance("1h");
  expect(await world.counts()).toEqual({ succeeded: 5999, paused: 1, waiting: 1 });
  await world.control(slow, "resume");
  expect([(await world.job(id)).output, most]).toEqual([numbers, 20]);
});
