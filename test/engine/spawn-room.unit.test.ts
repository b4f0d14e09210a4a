import { expect, test } from "vitest";
import { gate, startWorld } from "../support/world.js";

const idle = { name: "idle", *run() {} };
const backlog = async (world) => {
  const { queued = 0, scheduled = 0 } = await world.counts();
  return queued + scheduled;
};

test.each(["spawn", "invokeCoroutineAndWait"])(
  "jobs that multiply by %s wait, and leave room for submissions",
  async (method) => {
    const bomb = {
      name: "bomb",
      *run(_input, job) {
        yield* job.invokeTaskAndWait("work", () => new Promise((resolve) => world.clock.after(100, resolve)));
        yield* job.all([job[method]("bomb"), job[method]("bomb")]);
      },
    };
    const neighbour = {
      name: "neighbour",
      *run(_input, job) {
        for (let count = 0; count < 3; count++) yield* job.invokeCoroutineAndWait("idle");
      },
    };
    const world = await startWorld([bomb, idle, neighbour], { maxQueued: 100, concurrency: 10 });
    await world.submit("bomb");
    for (let round = 0; round < 20; round++) {
      await world.advance("100ms");
      expect(await backlog(world)).toBeLessThan(95);
    }
    expect(await backlog(world)).toBeGreaterThanOrEqual(65);
    const id = await world.submit("neighbour");
    await world.advance("2s");
    expect((await world.job(id)).state).toBe("succeeded");
  },
);

test("a job that waits for room says so, outlasts a restart, and makes each of its jobs once", async () => {
  const made = [];
  const item = {
    name: "item",
    *run(input, job) {
      yield* job.invokeTaskAndWait("note", () => void made.push(input));
    },
  };
  const fan = {
    name: "fan",
    *run(count, job) {
      return yield* job.map(Array(count).keys(), (index) => job.spawn("item", index), { concurrency: count });
    },
  };
  const world = await startWorld([item, fan], { maxQueued: 20 });
  await world.request("pauseType", { name: "item", paused: true });
  const id = await world.submit("fan", 100);
  await world.advance("1m");
  expect(await world.counts()).toEqual({ queued: 15, waiting: 1 });
  expect((await world.job(id)).waitingFor[0]).toMatchObject({ kind: "capacity", name: "item" });
  const { length } = await world.events(id);
  await world.restart();
  await world.advance("1m");
  expect(await world.events(id)).toHaveLength(length);

  await world.request("pauseType", { name: "item", paused: false });
  await world.advance("1m");
  expect(new Set((await world.job(id)).output).size).toBe(100);
  expect(made.sort((a, b) => a - b)).toEqual([...Array(100).keys()]);
});

test("a spawn that waits beside a running task goes on when there is room", async () => {
  const task = gate();
  const mixed = {
    name: "mixed",
    *run(_input, job) {
      yield* job.all([
        job.invokeTaskAndWait("long", () => task),
        ...Array.from({ length: 6 }, () => job.spawn("idle")),
      ]);
    },
  };
  const world = await startWorld([idle, mixed], { maxQueued: 4 });
  await world.request("pauseType", { name: "idle", paused: true });
  await world.submit("mixed");
  await world.advance("5s");
  expect(await world.counts()).toEqual({ queued: 3, running: 1 });
  await world.request("pauseType", { name: "idle", paused: false });
  await world.advance("5s");
  expect(await world.counts()).toEqual({ succeeded: 6, running: 1 });
});

test("a queue that is full of jobs behind one key does not keep that key's job from handing on its work", async () => {
  const chain = {
    name: "chain",
    concurrencyPerKey: 1,
    *run(isFirst, job) {
      yield* job.invokeCoroutineAndWait("idle");
      yield* job.invokeCoroutineAndWait("idle");
      if (isFirst) yield* job.spawn("chain", false, { key: "k" });
    },
  };
  const world = await startWorld([idle, chain], { maxQueued: 20 });
  await world.submitAll(Array(20).fill({ type: "chain", input: true, key: "k" }));
  await world.advance("1s");
  expect(await world.counts()).toEqual({ succeeded: 120 });
});
