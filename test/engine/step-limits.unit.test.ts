import { defineSetup } from "stepwell";
import { expect, test } from "vitest";
import { EPOCH } from "../support/world.js";
import { ticketWorld } from "./tickets.js";

/** Each job has one task with the limits in its input. That takes `ms`, and its first attempt fails with `fails`. */
async function limited(limits, settings = {}) {
  const starts = [];
  const made = await ticketWorld(
    function* ({ label, limits, ms = 1000, fails, isRemote }, job) {
      const options = { limits, retry: { maxDelay: "1m" } };
      if (isRemote) return yield* job.invokeRemoteAndWait("q", label, options);
      yield* job.invokeTaskAndWait(
        "call",
        async ({ attempt }) => {
          starts.push(`${label}@${(world.clock.now() - EPOCH) / 1000}`);
          if (fails && attempt === 1) throw Object.assign(new Error("Slow down."), fails);
          await new Promise((resolve) => world.clock.after(ms, resolve));
        },
        options,
      );
    },
    limits,
    {},
    settings,
  );
  const { world } = made;
  const send = (label, limits, more = {}, fields = {}) =>
    world.submit("job", { label, limits, ...more }, fields);
  return { ...made, starts, send };
}

test("waiters hold no slot, and are served by priority and then in order, through a restart", async () => {
  const { world, starts, send, leftovers } = await limited({ api: { concurrency: 1 } }, { concurrency: 2 });
  const ids = [await send("a", ["api"], { ms: 10_000 }), await send("b", ["api"]), await send("c", ["api"])];
  ids.push(await send("d", ["api"], {}, { priority: 1 }), await send("free", []));
  expect((await world.job(ids[1])).waitingFor).toEqual([
    { kind: "limit", name: "call", message: "Room for step `call` under `api`." },
  ]);
  await world.advance("9s");
  await world.restart();
  await world.advance("1m");
  expect(starts).toEqual(["a@0", "free@0", "d@9", "b@10", "c@11", "a@12"]);
  expect(await leftovers(ids)).toEqual([]);
});

test("a rate limit counts costs, and a costly step is not starved by cheap ones", async () => {
  const { world, starts, send } = await limited({ tokens: { rateLimit: { limit: 10, per: "10s" } } });
  const cost = (cost) => [{ name: "tokens", cost }];
  await send("a", cost(4));
  await world.advance("5s");
  await send("b", cost(4));
  await send("big", cost(9));
  await send("small", cost(1));
  await send("late", cost(1));
  await world.advance("1m");
  expect(starts).toEqual(["a@0", "b@5", "big@15.001", "small@15.001", "late@25.002"]);
});

test("each key has the whole allowance, and a key that is full holds up no other", async () => {
  const { world, starts, send, leftovers } = await limited({
    api: { concurrency: 2 },
    tenant: { concurrency: 1 },
  });
  const ids = [];
  for (const label of ["x1", "x2", "x3", "y1", "z1", "y2"])
    ids.push(await send(label, ["api", { name: "tenant", key: label[0] }]));
  await world.advance("1m");
  expect(starts).toEqual(["x1@0", "y1@0", "x2@1", "z1@1", "x3@2", "y2@2"]);
  expect(await leftovers(ids)).toEqual([]);
});

test("within a key too, a costly step keeps its turn", async () => {
  const { world, starts, send } = await limited({ tenant: { concurrency: 3 }, other: { concurrency: 9 } });
  const cost = (cost) => ({ name: "tenant", key: 7, cost });
  await send("a", [cost(1)]);
  await send("big", [cost(3)]);
  await send("b", [cost(1)]);
  await send("c", [cost(1), "other"]);
  await world.advance("1m");
  expect(starts).toEqual(["a@0", "big@1", "b@2", "c@2"]);
});

test("a step that waits for one limit leaves its others free, until that has cost it its turn", async () => {
  const { world, starts, send } = await limited({ a: { concurrency: 1 }, b: { concurrency: 1 } });
  await send("b1", ["b"], { ms: 10_500 });
  await send("both", ["a", "b"]);
  for (let count = 1; count <= 5; count++) await send(`a${count}`, ["a"], { ms: 4000 });
  await send("b2", ["b"], { ms: 10_000 });
  await world.advance("1m");
  expect(starts.slice(0, 5)).toEqual(["b1@0", "a1@0", "a2@4", "a3@8", "both@12"]);
});

test("an unknown name, or a cost that can never fit, fails the step, also once it waits", async () => {
  const { world, send } = await limited({ api: { concurrency: 3 } });
  const errorOf = async (id) => (await world.job(id)).error?.message;
  for (const isRemote of [false, true]) {
    expect(await errorOf(await send("a", ["apu"], { isRemote }))).toContain("There is no limit `apu`");
    expect(await errorOf(await send("a", ["api", { name: "api", cost: 3 }], { isRemote }))).toContain(
      "cost of 4 can never fit the limit `api`",
    );
  }
  await send("holder", [{ name: "api", key: "k" }], { ms: 60_000 });
  const waiter = await send("waiter", [{ name: "api", key: "k", cost: 3 }]);
  await world.request("setLimit", { name: "api", limit: { concurrency: 2 } });
  expect(await errorOf(waiter)).toContain("which allows 2");
});

test("an override takes effect at once, for keys too, and its end brings the set-up's back", async () => {
  const { world, starts, send } = await limited({ api: { concurrency: 1 } });
  for (const label of ["a", "b", "c", "d"]) await send(label, [{ name: "api", key: "k" }]);
  expect(await world.request("setLimit", { name: "api", limit: { concurrency: 2 } })).toBe(false);
  expect(await world.request("setLimit", { name: "api", limit: null })).toBe(true);
  await world.advance("1m");
  expect(starts).toEqual(["a@0", "b@0", "c@1", "d@2"]);
});

test("`retryAfter` holds back the step's rate limits and keys, for `maxDelay` at most", async () => {
  const limits = { rate: { rateLimit: { limit: 99, per: "1s" } }, slots: { concurrency: 9 } };
  const { world, starts, send } = await limited(limits);
  await send("a", ["rate", "slots", { name: "slots", key: "k" }], { fails: { retryAfter: "1h" } });
  await send("rate", ["rate"]);
  await send("key", [{ name: "slots", key: "k" }]);
  await send("slots", ["slots", { name: "slots", key: "other" }]);
  await world.advance("2m");
  expect(starts).toEqual(["a@0", "slots@0", "rate@60", "key@60"]);
});

test("a cancel, a pause and a timeout give up a place or a permit", async () => {
  const { world, starts, send, leftovers } = await limited({ tenant: { concurrency: 1 } });
  const need = [{ name: "tenant", key: "k" }];
  const ids = [await send("a", need, { ms: 99_000 }, { timeout: "10s" })];
  for (const label of ["cancelled", "paused", "b"]) ids.push(await send(label, need));
  await world.control(ids[1], "cancel");
  await world.control(ids[2], "pause");
  await world.advance("20s");
  await world.control(ids[2], "resume");
  await world.advance("20s");
  expect([starts, await leftovers(ids)]).toEqual([["a@0", "b@10", "paused@20"], []]);
});

test("a rate counts from when a step really starts, and permits that are not taken pass on", async () => {
  const { world, starts, send } = await limited(
    { api: { rateLimit: { limit: 1, per: "10s" } } },
    { concurrency: 1 },
  );
  for (const label of ["a", "b", "c"]) await send(label, ["api"], { ms: 0 });
  await world.advance("1s");
  await send("hog", [], { ms: 200_000 });
  await world.advance("5m");
  expect(starts.map((start) => start.split("@")[1])).toEqual(["0", "1", "201", "211.001"]);
});

test("remote tasks take their permits at the claim, in one line with the others", async () => {
  const { world, worker, starts, send } = await limited({
    api: { concurrency: 1 },
    rate: { rateLimit: { limit: 99, per: "1s" } },
  });
  await send("unpolled", ["api"], { isRemote: true });
  await send("a", ["api"]);
  await world.request("noteWorkers", { workers: { q: ["w"] } });
  await send("b", ["api"]);
  expect(await worker.claim()).toEqual([]);
  const ready = [];
  world.node.client.onQueues = ({ queues = [] }) => ready.push(...queues);
  await world.advance("2s");
  expect([starts, ready]).toEqual([["a@0"], ["q"]]);
  await worker.complete((await worker.claim())[0]);
  expect(starts).toEqual(["a@0", "b@2"]);

  await send("r", ["rate"], { isRemote: true });
  await worker.fail((await worker.claim())[0], { retryAfter: 5000 });
  await send("c", ["rate"]);
  await world.advance("5s");
  await worker.claim();
  expect(starts.at(-1)).toBe("c@7");
});

test("handing out reads as few tickets with many waiting as with few", async () => {
  const readsWith = async (waiting) => {
    const { world, worker } = await limited({ api: { concurrency: 2 }, tenant: { concurrency: 1 } });
    const job = (index) => ({
      type: "job",
      input: { isRemote: true, limits: ["api", { name: "tenant", key: index % 2 ? "hot" : index }] },
    });
    await world.submitAll(Array.from({ length: waiting }, (_, index) => job(index)));
    let reads = 0;
    const { transact } = world.store;
    world.store.transact = (node, work) =>
      transact.call(world.store, node, (tx) => {
        const { lockFirst } = tx.tickets;
        tx.tickets.lockFirst = async (...given) => {
          const tickets = await lockFirst.apply(tx.tickets, given);
          reads += tickets.length;
          return tickets;
        };
        return work(tx);
      });
    for (let round = 0; round < 10; round++)
      for (const task of await worker.claim(2)) await worker.complete(task);
    expect((await world.counts()).succeeded).toBe(20);
    return reads;
  };
  expect(await readsWith(600)).toBe(await readsWith(100));
});

test.each(["the API", "a deploy"])(
  "a period that %s shortens holds for the starts so far, and for keys",
  async (how) => {
    const rate = (per) => ({ api: { rateLimit: { limit: 1, per } } });
    const { world, starts, send } = await limited(rate("1d"));
    for (const label of ["a", "b"]) await send(label, ["api"], { ms: 0 });
    for (const label of ["c", "d"]) await send(label, [{ name: "api", key: "k" }], { ms: 0 });
    await world.advance("10s");
    const definitions = world.definitions.map((each) =>
      each.limits ? defineSetup({ limits: rate("1s") }) : each,
    );
    if (how === "a deploy") await world.restart({ definitions });
    else await world.request("setLimit", { name: "api", limit: { rateLimit: { limit: 1, perMs: 1000 } } });
    await world.advance("10s");
    expect(starts.toSorted()).toEqual(["a@0", "b@11.001", "c@0", "d@11.001"]);
  },
);

test("a rate goes on after the clock has jumped ahead and been put back", async () => {
  const { world, starts, send } = await limited({ api: { rateLimit: { limit: 1, per: "1s" } } });
  world.clock.setBack(-3_600_000);
  await send("a", ["api"], { ms: 0 });
  world.clock.setBack(3_600_000);
  await send("b", ["api"], { ms: 0 });
  await world.advance("10s");
  expect(starts).toEqual(["a@3600", "b@1.001"]);
});
