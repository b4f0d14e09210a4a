import { expect, test } from "vitest";
import { EPOCH, gate, startWorld } from "../support/world.js";

/** Types whose jobs record their input when they start, and then run until the test ends them. */
async function flow(types, settings?) {
  const started = [];
  const times = [];
  const gates = new Map();
  const define = ([name, limits]) => ({
    name,
    ...limits,
    *run(label, job) {
      yield* job.invokeTaskAndWait(
        "start",
        () => started.push(label) && times.push(world.clock.now() - EPOCH),
      );
      if (label.includes("naps")) yield* job.sleep("1m");
      if (label.includes("quick")) return;
      yield* job.invokeTaskAndWait("hold", () => gates.set(label, gate()).get(label));
    },
  });
  const definitions = (given) => Object.entries(given).map(define);
  const world = await startWorld(definitions(types), settings);
  const end = (label) => {
    gates.get(label).open();
    gates.delete(label);
    return world.settle();
  };
  const endAll = async () => {
    while (gates.size > 0) await end([...gates.keys()][0]);
  };
  const many = (count, make) => world.submitAll(Array.from({ length: count }, (_, n) => make(n)));
  const holds = async (id) => (await world.job(id)).waitingFor.map(({ kind }) => kind);
  return { world, started, times, gates, end, endAll, many, holds, definitions };
}

test("higher priority starts first, and equal ones in the order accepted", async () => {
  const { world, started, endAll, holds } = await flow({ a: {}, b: {} }, { concurrency: 1 });
  await world.submit("a", "blocker");
  const low = await world.submit("a", "low", { priority: -1 });
  for (const label of ["first", "second"]) await world.submit("a", label);
  await world.submit("b", "high", { priority: 5 });
  expect(await holds(low)).toEqual(["capacity"]);
  await endAll();
  expect(started).toEqual(["blocker", "high", "first", "second", "low"]);
});

test("types take turns, and so do the keys of a type", async () => {
  const { world, started, endAll, many } = await flow({ a: {}, b: {} }, { concurrency: 1 });
  await world.submit("b", "blocker");
  await many(3, (n) => ({ type: "a", input: `x${n}`, key: "x" }));
  await many(2, (n) => ({ type: "a", input: `y${n}`, key: "y" }));
  await many(2, (n) => ({ type: "a", input: `z${n}` }));
  await many(3, (n) => ({ type: "b", input: `b${n}` }));
  await endAll();
  expect(started.join(" ")).toBe("blocker x0 b0 y0 b1 z0 b2 x1 y1 z1 x2");
});

test("one job of another key starts next, although one key has 100,000 queued", async () => {
  const { world, started, end, many } = await flow({ a: { concurrency: 1 } });
  for (let batch = 0; batch < 10; batch++)
    await many(10_000, (n) => ({ type: "a", input: `hot${n}`, key: "hot" }));
  for (const label of ["hot0", "hot1"]) await end(label);
  await world.restart();
  await world.submit("a", "other", { key: "other" });
  for (const label of ["hot2", "other"]) await end(label);
  expect(started).toEqual(["hot0", "hot1", "hot2", "other", "hot3"]);
});

test("a stream of new keys does not starve a key with a backlog", async () => {
  const { world, started, end, many } = await flow({ a: { concurrency: 1 } });
  await many(4, (n) => ({ type: "a", input: `old${n}`, key: "old" }));
  for (let n = 0; n < 10; n++) {
    await world.submit("a", `new${n}`, { key: `new${n}` });
    await end(started.at(-1));
  }
  expect(started).toContain("old3");
});

test("concurrency limits a type, and holds up no other", async () => {
  const { world, gates, end, many, holds } = await flow({ a: { concurrency: 2 }, b: {} });
  const ids = await many(4, (n) => ({ type: "a", input: `a${n}` }));
  await world.submit("b", "b");
  expect([...gates.keys()]).toEqual(["a0", "a1", "b"]);
  expect(await holds(ids[3])).toEqual(["concurrency"]);
  await end("a1");
  expect([...gates.keys()]).toEqual(["a0", "b", "a2"]);
});

test("a waiting job holds no slot, and on waking takes one before new jobs do", async () => {
  const { world, gates, end, holds } = await flow({ a: { concurrency: 1 } });
  const napper = await world.submit("a", "naps");
  await world.submit("a", "second");
  await world.submit("a", "urgent", { priority: 9 });
  await world.advance("1m");
  expect([[...gates.keys()], await holds(napper)]).toEqual([["second"], ["concurrency"]]);
  await end("second");
  expect([...gates.keys()]).toEqual(["naps"]);
});

test("concurrencyPerKey counts from start to end, keeps a key's order, and leaves other jobs alone", async () => {
  const { world, started, end, endAll, many, holds } = await flow({ a: { concurrencyPerKey: 1 } });
  await world.submit("a", "k naps", { key: "k" });
  const ids = await many(4, (n) => ({ type: "a", input: `k${n}`, key: "k" }));
  await world.submit("a", "other key", { key: "other" });
  await many(2, (n) => ({ type: "a", input: `no key ${n}` }));
  expect(started.splice(0)).toEqual(["k naps", "other key", "no key 0", "no key 1"]);
  expect(await holds(ids[0])).toEqual(["concurrencyPerKey"]);

  await world.restart();
  await world.advance("1m");
  await world.control(ids[0], "cancel");
  await world.control(ids[2], "pause");
  expect(started).toEqual([]);
  await end("k naps");
  await world.submit("a", "k urgent", { key: "k", priority: 1 });
  await endAll();
  expect(started).toEqual(["k1", "k urgent", "k3"]);
});

test("a key whose next job is cancelled while the node is full is not left stuck", async () => {
  const { world, started, end, endAll } = await flow(
    { a: { concurrencyPerKey: 1 }, b: {} },
    { concurrency: 2 },
  );
  await world.submit("a", "first", { key: "k" });
  const second = await world.submit("a", "second", { key: "k" });
  await world.submit("a", "third", { key: "k" });
  for (const label of ["b0", "b1"]) await world.submit("b", label, { priority: 1 });
  await end("first");
  await world.control(second, "cancel");
  await endAll();
  expect(started).toEqual(["first", "b0", "b1", "third"]);
});

test("a key behind many held ones starts at once", async () => {
  const { world, started, many } = await flow({ a: { concurrency: 3, concurrencyPerKey: 1 } });
  await many(900, (n) => ({ type: "a", input: "naps", key: `k${n % 300}` }));
  await world.submit("a", "last", { key: "last" });
  expect([started.length, started.at(-1)]).toEqual([301, "last"]);
});

test("a deploy that raises a key's limit lets its held jobs go", async () => {
  const { world, started, many, definitions } = await flow({ a: { concurrencyPerKey: 1 } });
  await many(4, (n) => ({ type: "a", input: `k${n}`, key: "k" }));
  await world.restart({ definitions: definitions({ a: { concurrencyPerKey: 3 } }) });
  expect(started).toEqual(["k0", "k1", "k2"]);
});

test("a rate limit holds in every window and across a restart; an urgent job is next; delayed ones use no quota", async () => {
  const { world, started, times, many, holds } = await flow({ a: { rateLimit: { limit: 5, per: "1s" } } });
  await many(10, () => ({ type: "a", input: "quick delayed", delay: "1h" }));
  await many(2, () => ({ type: "a", input: "quick" }));
  await world.advance(600);
  const ids = await many(28, () => ({ type: "a", input: "quick" }));
  await world.submit("a", "quick urgent", { priority: 1 });
  expect([started.length, await holds(ids.at(-1))]).toEqual([5, ["rateLimit"]]);
  await world.restart();
  await world.advance("2h");

  expect([started.length, started[5]]).toEqual([41, "quick urgent"]);
  expect(times.slice(0, 10)).toEqual([0, 0, 600, 600, 600, 1001, 1001, 1601, 1601, 1601]);
  for (let index = 5; index < times.length; index++)
    expect(times[index] - times[index - 5]).toBeGreaterThan(1000);
});

test("rateLimitPerKey limits each key by itself", async () => {
  const { world, started, times, many, holds } = await flow({
    a: { rateLimitPerKey: { limit: 2, per: "1m" } },
  });
  const ids = await many(5, (n) => ({ type: "a", input: `quick x${n}`, key: "x" }));
  await many(3, () => ({ type: "a", input: "quick" }));
  await world.submit("a", "quick y", { key: "y" });
  expect([started.length, await holds(ids[4])]).toEqual([6, ["rateLimitPerKey"]]);
  await world.advance("1h");
  expect(started.slice(6)).toEqual(["quick x2", "quick x3", "quick x4"]);
  expect(times.slice(6)).toEqual([60_001, 60_001, 120_002]);
});

test("a paused type starts nothing, also after a restart, but its started jobs go on", async () => {
  const { world, started, holds } = await flow({ a: {}, b: {} });
  const napper = await world.submit("a", "quick naps");
  await world.request("pauseType", { name: "a", paused: true });
  const id = await world.submit("a", "quick a");
  await world.restart();
  await world.submit("b", "quick b");
  await world.advance("1m");
  expect([started, await holds(id)]).toEqual([["quick naps", "quick b"], ["typePaused"]]);
  expect((await world.job(napper)).state).toBe("succeeded");
  await world.request("pauseType", { name: "a", paused: false });
  expect((await world.job(id)).state).toBe("succeeded");
});

test("a backlog larger than one claim is worked off", async () => {
  const { world, many } = await flow({ a: {} }, { concurrency: 2500 });
  await many(4000, () => ({ type: "a", input: "quick" }));
  expect(await world.counts()).toEqual({ succeeded: 4000 });
});
