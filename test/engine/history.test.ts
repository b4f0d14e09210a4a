import { expect, test } from "vitest";
import { KEYFRAME_MS, rangeOf, toSamples } from "#src/model/history.js";
import { openReader } from "#src/store/open.js";
import { afterThisTest } from "../support/scratch.js";
import { EPOCH, startWorld } from "../support/world.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

async function start(settings = {}) {
  const nap = {
    name: "nap",
    *run(ms, job) {
      yield* job.sleep(ms);
    },
  };
  const fail = {
    name: "fail",
    run() {
      throw new Error("No");
    },
  };
  const world = await startWorld([nap, fail], settings);
  const reader = await openReader(world.location);
  afterThisTest(() => reader.close());
  /** Lets time pass, and then has the engine make a commit, as its timers do. */
  const pass = async (duration) => {
    await world.advance(duration);
    world.node.engine.removeExpiredJobs();
    await world.settle();
  };
  const samples = async (from, type?) => {
    const range = rangeOf(from, Infinity, world.clock.now());
    return toSamples(await reader.history({ ...range, from: range.from - KEYFRAME_MS, type }), range);
  };
  return { world, reader, pass, samples };
}

test("each minute has what happened in it, for all types or for one, and keeps the levels while nothing does", async () => {
  const { world, pass, samples } = await start();
  await world.submitAll([{ type: "nap", input: 150_000 }, { type: "nap", input: 1000 }, { type: "fail" }]);
  await pass("3m");
  const figures = async (type?) =>
    (await samples(EPOCH, type)).map((each) => [
      each.submitted,
      each.succeeded,
      each.failed,
      each.waiting,
      each.jobMs,
    ]);
  expect(await figures()).toEqual([
    [3, 1, 1, 1, 500],
    [0, 0, 0, 1, null],
    [0, 1, 0, 0, 150_000],
    [0, 0, 0, 0, null],
  ]);
  expect((await figures("fail"))[0]).toEqual([1, 0, 1, 0, 0]);
});

test.each(["beforeCommit", "afterCommit"])("a commit that fails is counted once: %s", async (hook) => {
  const { world, pass, samples } = await start();
  for (const wait of [0, 2000, 0]) {
    await world.advance(wait);
    world[hook] = () => {
      world[hook] = () => {};
      throw new Error("Lost");
    };
    await world.submit("fail");
  }
  await pass("2s");
  expect(await samples(EPOCH)).toMatchObject([{ submitted: 3, failed: 3 }]);
  world.errors = [];
});

test("it outlasts the jobs, reaches back 30 days, and is then removed", async () => {
  const { world, reader, pass, samples } = await start({ retainMs: MINUTE });
  await world.submitAll([{ type: "fail" }, { type: "nap", input: 90 * DAY }]);
  await pass("2s");
  await pass("30d");
  const month = await samples(EPOCH);
  expect([month.length, month[0].failed, month.at(-1).waiting]).toEqual([721, 1, 1]);
  expect((await samples(world.clock.now() - 5 * MINUTE)).at(-1).waiting).toBe(1);
  await pass("2d");
  expect(await reader.history({ periodMs: HOUR, from: 0, to: EPOCH + DAY })).toEqual([]);
});
