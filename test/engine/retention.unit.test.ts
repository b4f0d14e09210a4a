import { expect, test } from "vitest";
import { startWorld } from "../support/world.js";

const echo = {
  name: "echo",
  *run(input) {
    return input;
  },
};

const parent = {
  name: "parent",
  *run(_input, job) {
    const early = yield* job.invokeCoroutineAndWait("echo", "from the child");
    yield* job.waitForSignal("go");
    return early;
  },
};

async function removeExpiredAfter(world, duration) {
  await world.advance(duration);
  world.node.engine.removeExpiredJobs();
  await world.settle();
}

test("a finished job goes when its time is up, counted from its end, and no live job does", async () => {
  const world = await startWorld([echo, parent], { retainMs: 3_600_000 });
  const waiting = await world.submit("parent");
  await world.submit("echo", 1, { delay: "30d" });
  await removeExpiredAfter(world, "59 min");
  expect(await world.counts()).toEqual({ waiting: 1, scheduled: 1, succeeded: 1 });
  await removeExpiredAfter(world, "2 min");
  expect(await world.counts()).toEqual({ waiting: 1, scheduled: 1 });

  await world.restart();
  await world.signal(waiting, "go");
  await removeExpiredAfter(world, "59 min");
  expect(await world.job(waiting)).toMatchObject({ output: "from the child" });
});

test.each([
  ["many small jobs", 1200, 10],
  ["a few large ones", 17, 550_000],
])("%s are removed over several commits, all of them", async (_what, count, length) => {
  const world = await startWorld([echo], { retainMs: 1000 });
  await world.submitAll(Array(count).fill({ type: "echo", input: "x".repeat(length) }));
  const before = world.meters.counters.commits.value;
  await removeExpiredAfter(world, "2s");
  expect(await world.counts()).toEqual({});
  expect(world.meters.counters.commits.value - before).toBeGreaterThan(1);
});
