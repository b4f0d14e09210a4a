import { describe, expect, test } from "vitest";
import { gate, startWorld } from "../support/world.js";

const waiter = (limits) => ({
  name: "job",
  ...limits,
  *run(_input, job) {
    yield* job.waitForSignal("go");
  },
});
const statesOf = async (world, ids) =>
  (await Promise.all(ids.map((id) => world.job(id)))).map(({ state }) => state);

test.each(["rateLimit", "rateLimitPerKey"])(
  "a deploy that shortens the window of %s lets a queued job start within it",
  async (limit) => {
    const world = await startWorld([waiter({ [limit]: { limit: 1, per: "1d" } })]);
    const ids = await world.submitAll(Array(3).fill({ type: "job", key: "k" }));
    await world.restart({ definitions: [waiter({ [limit]: { limit: 1, per: "1s" } })] });
    await world.advance(1001);
    expect(await statesOf(world, ids)).toEqual(["waiting", "waiting", "queued"]);
  },
);

test("a deploy that raises or lifts a key's limit releases the jobs that it held", async () => {
  const world = await startWorld([waiter({ concurrencyPerKey: 1 })]);
  await world.submitAll(Array.from({ length: 1800 }, (_, n) => ({ type: "job", key: `${n % 600}` })));
  await world.restart({ definitions: [waiter({ concurrencyPerKey: 2 })] });
  expect(await world.counts()).toEqual({ waiting: 1200, queued: 600 });
  await world.restart({ definitions: [waiter({})] });
  expect(await world.counts()).toEqual({ waiting: 1800 });
});

test("a key's held jobs start by priority, whenever they came", async () => {
  const world = await startWorld([waiter({ concurrencyPerKey: 2 })]);
  await world.request("pauseType", { name: "job", paused: true });
  const ids = [];
  for (const priority of [0, 0, 5, 5, 5]) ids.push(await world.submit("job", null, { key: "k", priority }));
  await world.request("pauseType", { name: "job", paused: false });
  await world.signal(ids[2], "go");
  expect(await statesOf(world, ids)).toEqual(["queued", "queued", "succeeded", "waiting", "waiting"]);
});

test("a job blames its key's limit only while that is reached", async () => {
  const world = await startWorld([waiter({ concurrencyPerKey: 1 })]);
  const kindsOf = async (id) => (await world.job(id)).waitingFor.map(({ kind }) => kind);
  await world.request("pauseType", { name: "job", paused: true });
  const [, second] = await world.submitAll(Array(2).fill({ type: "job", key: "k" }));
  expect(await kindsOf(second)).toEqual(["typePaused"]);
  await world.request("pauseType", { name: "job", paused: false });
  expect(await kindsOf(second)).toEqual(["concurrencyPerKey"]);
});

test("a lane leaves no row behind", async () => {
  const world = await startWorld([
    waiter({ concurrencyPerKey: 1, rateLimitPerKey: { limit: 5, per: "1s" } }),
  ]);
  const recordOf = async () =>
    (await world.read((tx) => tx.laneUsage([{ type: "job", key: "k" }])))[0].record;
  const ids = await world.submitAll(Array(3).fill({ type: "job", key: "k" }));
  expect(await recordOf()).not.toBeNull();
  for (const id of ids) await world.signal(id, "go");
  await world.advance("2s");
  expect(await recordOf()).toBeNull();
});

test.each([1, 3, 40])(
  "jobs of %i keys that come while their type is at its concurrency keep each key's limit and order",
  async (keys) => {
    const [mayBegin, seen] = [gate(), {}];
    const world = await startWorld([
      {
        name: "job",
        concurrency: 2,
        concurrencyPerKey: 1,
        *run({ n, key }, job) {
          const note = async () => {
            await mayBegin;
            seen[key] = [...(seen[key] ?? []), n];
          };
          yield* job.invokeTaskAndWait("begin", note);
          yield* job.sleep(1 + ((n * 7) % 5));
          yield* job.invokeTaskAndWait("end", note);
        },
      },
    ]);
    const inputs = Array.from({ length: 100 }, (_, n) => ({ n, key: n < 3 ? `first ${n}` : `${n % keys}` }));
    const jobs = inputs.map((input) => ({ type: "job", input, key: input.key }));
    await world.submitAll(jobs.slice(0, 3));
    await world.submitAll(jobs.slice(3));
    const held = await world.read((tx) => tx.findJobs({ queue: "held" }, 100));
    expect(held).toHaveLength(Math.max(97 - keys * (world.store.isShared ? 1 : 64), 0));
    mayBegin.open();
    await world.advance("1s");
    const expected = {};
    for (const { n, key } of inputs) expected[key] = [...(expected[key] ?? []), n, n];
    expect(seen).toEqual(expected);
  },
);

// Each has more lanes to check than a commit takes at once, and later jobs that came while the node was full.
describe("a job that was not held does not pass a held one of its key", () => {
  const forEachKey = (input, more = () => ({})) =>
    Array.from({ length: 520 }, (_, n) => ({ type: "job", input, key: `${n}`, ...more(n) }));

  async function start(concurrency) {
    const [slot, started] = [gate(), []];
    const types = (concurrencyPerKey) => [
      {
        name: "job",
        concurrencyPerKey,
        *run(input, job) {
          yield* job.invokeTaskAndWait("note", () => started.push(input));
          yield* job.waitForSignal("go");
        },
      },
      { name: "filler", run: (_input, job) => job.invokeTaskAndWait("work", () => slot) },
    ];
    const world = await startWorld(types(1), { concurrency });
    const fill = () => world.submitAll(Array(concurrency + 1).fill({ type: "filler" }));
    return { world, slot, started, types, fill };
  }

  test("when a deploy raises the limit", async () => {
    const { world, started, types, fill } = await start(100);
    await world.submitAll([...forEachKey("first"), ...forEachKey("held")]);
    await fill();
    await world.submitAll(forEachKey("later"));
    world.settings.concurrency = 1000;
    await world.restart({ definitions: types(2) });
    expect(started.slice(520)).toEqual(Array(520).fill("held"));
  });

  test("when merges put off the jobs that were released", async () => {
    const { world, slot, started, fill } = await start(600);
    const pause = (paused) => world.request("pauseType", { name: "job", paused });
    const debounced = forEachKey("put off", (n) => ({ debounce: { key: `${n}`, delay: "1m" } }));
    await pause(true);
    await world.submitAll(debounced);
    await world.advance("1m");
    await world.submitAll(forEachKey("held"));
    await fill();
    await world.submitAll(forEachKey("later"));
    slot.open();
    await world.settle();
    await Promise.all([world.submitAll(debounced.toReversed()), pause(false)]);
    expect(started).toEqual(Array(520).fill("held"));
  });
});
