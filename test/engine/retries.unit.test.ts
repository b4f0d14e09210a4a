import { describe, expect, it } from "vitest";
import { newJobId } from "#src/model/job-id.js";
import { gate, startWorld } from "../support/world.js";

/** `order` waits for `payment`, which charges and then sends a receipt. `shop` waits for `order`. */
async function shop(settings = {}) {
  const calls = [];
  const broken = new Set(["receipt"]);
  const gates = {};
  const task = (job, name) =>
    job.invokeTaskAndWait(
      name,
      async ({ key }) => {
        calls.push({ name, key });
        await gates[name];
        if (broken.has(name)) throw new Error(`${name} is broken`);
        return name;
      },
      { retry: { attempts: 1 } },
    );
  const runs = {
    *payment(_input, job) {
      return [yield* task(job, "charge"), yield* task(job, "receipt")];
    },
    *order(_input, job) {
      yield* task(job, "reserve");
      return yield* job.invokeCoroutineAndWait("payment");
    },
    *shop(_input, job) {
      return yield* job.invokeCoroutineAndWait("order");
    },
    *delivery(_input, job) {
      yield* task(job, "pack");
      try {
        return yield* task(job, "ship");
      } finally {
        yield* job.shield(task(job, "tidy"));
      }
    },
    *both(_input, job) {
      return yield* job.all([job.invokeCoroutineAndWait("delivery"), job.invokeCoroutineAndWait("payment")]);
    },
    *impatient(_input, job) {
      yield* job.race([job.invokeCoroutineAndWait("delivery"), job.sleep("1m")]);
      yield* job.sleep("1h");
      return yield* task(job, "receipt");
    },
    *report(status, job) {
      yield* task(job, "send");
      return status;
    },
    *reporting(_input, job) {
      let status = "failed";
      try {
        yield* task(job, "receipt");
        status = "paid";
      } finally {
        status = yield* job.race([job.invokeCoroutineAndWait("report", status), job.sleep("1m")]);
      }
      return status;
    },
    *staggered(_input, job) {
      return yield* job.map(
        ["payment", "delivery"],
        function* (type) {
          if (type === "delivery") yield* job.sleep("1s");
          try {
            return yield* job.invokeCoroutineAndWait(type);
          } finally {
            if (type === "payment") yield* job.sleep("2s");
          }
        },
        { concurrency: 2 },
      );
    },
    *later(_input, job) {
      return yield* job.invokeCoroutineAndWait("payment", null, { delay: "7d" });
    },
    *race(_input, job) {
      yield* job.race([job.invokeCoroutineAndWait("delivery"), job.waitForSignal("go")]);
      return yield* task(job, "receipt");
    },
  };
  const world = await startWorld(
    Object.entries(runs).map(([name, run]) => ({ name, run })),
    settings,
  );
  const keysOf = (name) => calls.filter((call) => call.name === name).map(({ key }) => key);
  const childrenOf = async (id) =>
    (await world.events(id)).flatMap(({ event, data }) => (event === "began" && data.child) || []);
  const expireAfter = async (duration) => {
    await world.advance(duration);
    world.node.engine.removeExpiredJobs();
    await world.settle();
  };
  return { world, broken, gates, keysOf, childrenOf, expireAfter };
}

const PAID = { state: "succeeded", output: ["charge", "receipt"] };

describe("retrying a job twice", () => {
  it("gives the first retry while that lives or has succeeded, and names it in `retriedAs`", async () => {
    const { world, broken, gates, keysOf } = await shop();
    const id = await world.submit("payment");
    broken.clear();
    gates.receipt = gate();
    const retry = await world.retry(id);
    expect(await world.retry(id)).toBe(retry);
    gates.receipt.open();
    await world.settle();
    expect([await world.retry(id), (await world.job(id)).retriedAs]).toEqual([retry, retry]);
    expect(keysOf("receipt")).toHaveLength(2);
  });

  it("goes on from a retry that has failed further on", async () => {
    const { world, broken, keysOf } = await shop();
    broken.add("charge");
    const id = await world.submit("payment");
    broken.delete("charge");
    const first = await world.retry(id);
    broken.clear();
    expect(await world.job(await world.retry(id))).toMatchObject({ ...PAID, retryOf: first });
    expect(keysOf("charge")).toHaveLength(2);
  });

  it("is always new with `from`, unless it repeats an idempotency key", async () => {
    const { world } = await shop();
    const id = await world.submit("payment");
    const retry = async (key) => {
      const idempotency = { key, fingerprint: "" };
      return (await world.request("retry", { id, newId: newJobId(), from: "charge", idempotency })).id;
    };
    const [a, again, b] = [await retry("a"), await retry("a"), await retry("b")];
    expect([again === a, b === a, (await world.job(id)).retriedAs]).toEqual([true, false, b]);
  });

  it("is refused if the first retry has been deleted, since its steps would run again", async () => {
    const { world } = await shop();
    const id = await world.submit("payment");
    await world.request("delete", { id: await world.retry(id) });
    await expect(world.retry(id)).rejects.toMatchObject({ code: "not_retryable" });
  });
});

describe("a parent's retry", () => {
  it.each(["order", "shop"])(
    "goes on inside the failed child of %s, with its steps and keys, again and again",
    async (type) => {
      const { world, broken, keysOf } = await shop();
      const second = await world.retry(await world.submit(type));
      await world.restart();
      broken.clear();
      expect(await world.job(await world.retry(second))).toMatchObject(PAID);
      expect([keysOf("reserve").length, keysOf("charge").length]).toEqual([1, 1]);
      expect(keysOf("receipt")).toEqual(Array(3).fill(keysOf("receipt")[0]));
    },
  );

  it("goes on inside a child that was cancelled with it, once that child's clean-up is over", async () => {
    const { world, broken, gates, keysOf } = await shop();
    Object.assign(gates, { ship: gate(), tidy: gate() });
    const id = await world.submit("both");
    broken.clear();
    const retry = await world.retry(id);
    await world.advance("1s");
    expect(keysOf("ship")).toHaveLength(1);
    gates.ship.open();
    gates.tidy.open();
    await world.advance("1s");
    expect((await world.job(retry)).output).toEqual(["ship", PAID.output]);
    expect([keysOf("pack").length, new Set(keysOf("ship")).size]).toEqual([1, 1]);
  });

  it("can be cancelled while it waits for such a child, and retried once more", async () => {
    const { world, broken, gates, keysOf } = await shop();
    Object.assign(gates, { ship: gate(), tidy: gate() });
    const id = await world.submit("both");
    broken.clear();
    await world.control(await world.retry(id), "cancel");
    gates.ship.open();
    gates.tidy.open();
    await world.settle();
    expect((await world.job(await world.retry(id))).state).toBe("succeeded");
    expect([keysOf("pack").length, keysOf("charge").length]).toEqual([1, 1]);
  });

  it("takes the child's own retry, and waits for it if need be", async () => {
    const { world, broken, gates, keysOf, childrenOf } = await shop();
    const id = await world.submit("order");
    broken.clear();
    gates.receipt = gate();
    await world.retry((await childrenOf(id))[0]);
    const retry = await world.retry(id);
    gates.receipt.open();
    await world.advance("1s");
    expect(await world.job(retry)).toMatchObject(PAID);
    expect([keysOf("charge").length, keysOf("receipt").length]).toEqual([1, 2]);
  });

  it("keeps the children of a map that went on after it had caught one's error", async () => {
    const calls = [];
    let isBroken = true;
    const item = {
      name: "item",
      *run(index, job) {
        yield* job.invokeTaskAndWait("charge", () => calls.push(index));
        if (index === 0 && isBroken) throw new Error("broken");
      },
    };
    const settled = {
      name: "settled",
      *run(_input, job) {
        const errors = [];
        function* attempt(index) {
          try {
            yield* job.invokeCoroutineAndWait("item", index);
          } catch (error) {
            errors.push(error);
          }
        }
        yield* job.map([0, 1, 2], attempt, { concurrency: 1 });
        if (errors.length > 0) throw errors[0];
      },
    };
    const world = await startWorld([item, settled]);
    const id = await world.submit("settled");
    isBroken = false;
    expect((await world.job(await world.retry(id))).state).toBe("succeeded");
    expect(calls).toEqual([0, 1, 2]);
  });

  it.each([
    ["takes the new version if the child has stored nothing", false, { state: "succeeded", output: 2 }],
    ["waits for the old version if only that can replay the child", true, { state: "waiting" }],
  ])("after a deploy that drops a child's version, %s", async (_name, storesStep, expected) => {
    const parent = { name: "parent", run: (_input, job) => job.invokeCoroutineAndWait("child") };
    const first = {
      name: "child",
      *run(_input, job) {
        if (storesStep) yield* job.invokeTaskAndWait("charge", () => 1);
        throw new Error("a bug");
      },
    };
    const world = await startWorld([parent, first]);
    const id = await world.submit("parent");
    const second = { name: "child", version: 2, run: (_input, job) => job.invokeTaskAndWait("pay", () => 2) };
    await world.restart({ definitions: [parent, second] });
    expect(await world.job(await world.retry(id))).toMatchObject(expected);
  });

  it("starts no child before the time that it was given", async () => {
    const { world, broken, keysOf } = await shop();
    broken.clear();
    const id = await world.submit("later");
    await world.advance("1d");
    await world.control(id, "cancel");
    const retry = await world.retry(id);
    await world.advance("143h");
    expect(keysOf("charge")).toEqual([]);
    await world.advance("1h");
    expect(await world.job(retry)).toMatchObject(PAID);
  });

  it("does not continue a child of the clean-up, which was given another input", async () => {
    const { world, broken, gates } = await shop();
    gates.send = gate();
    const id = await world.submit("reporting");
    await world.advance("1m");
    broken.clear();
    gates.send.open();
    expect((await world.job(await world.retry(id))).output).toBe("paid");
  });

  it("goes on inside a child that another branch started during the clean-up", async () => {
    const { world, broken, gates, keysOf } = await shop();
    gates.ship = gate();
    const id = await world.submit("staggered");
    await world.advance("2s");
    broken.clear();
    gates.ship.open();
    const retry = await world.retry(id);
    await world.advance("3s");
    expect((await world.job(retry)).output).toEqual([PAID.output, "ship"]);
    expect([keysOf("pack").length, keysOf("ship").length]).toEqual([1, 2]);
  });

  it("does not poll for such a child at full speed after the clock has been set back", async () => {
    const { world, broken, gates } = await shop();
    Object.assign(gates, { ship: gate(), tidy: gate() });
    const id = await world.submit("both");
    broken.clear();
    await world.retry(id);
    await world.advance("1s");
    world.clock.setBack(3_600_000);
    const { commits } = world.meters.counters;
    const [waiter] = await world.read((tx) => tx.findJobs({ dueBy: Number.MAX_SAFE_INTEGER }, 1));
    await world.control(waiter, "pause");
    await world.control(waiter, "resume");
    const before = commits.value;
    await world.advance("1m");
    expect(Number(commits.value - before)).toBeLessThan(5);
  });

  it("keeps a signal that is sent to the new child while it waits for the old one", async () => {
    const { world, gates, childrenOf } = await shop();
    gates.tidy = gate();
    const parent = { name: "parent", run: (_input, job) => job.invokeCoroutineAndWait("listener") };
    const listener = {
      name: "listener",
      *run(_input, job) {
        return [yield* job.waitForSignal("go"), yield* job.waitForSignal("go")];
      },
      *onError(_error, _input, job) {
        yield* job.invokeTaskAndWait("tidy", () => gates.tidy);
      },
    };
    await world.restart({ definitions: [parent, listener] });
    const id = await world.submit("parent");
    await world.signal((await childrenOf(id))[0], "go", "first");
    await world.control(id, "cancel");
    const retry = await world.retry(id);
    await world.signal((await childrenOf(retry))[0], "go", "second");
    gates.tidy.open();
    await world.advance("1s");
    expect((await world.job(retry)).output).toEqual(["first", "second"]);
  });

  it("leaves a child that had lost a race cancelled", async () => {
    const { world, broken, gates, keysOf } = await shop();
    gates.ship = gate();
    const id = await world.submit("race");
    await world.signal(id, "go");
    broken.clear();
    expect((await world.job(await world.retry(id))).output).toBe("receipt");
    expect([keysOf("ship").length, await world.counts()]).toEqual([
      1,
      { failed: 1, cancelled: 1, succeeded: 1 },
    ]);
  });

  it("does not need a child that had lost a race and ended, however often it is retried", async () => {
    const { world, broken, gates, keysOf, childrenOf } = await shop();
    gates.ship = gate();
    const id = await world.submit("impatient");
    await world.advance("2h");
    await world.request("delete", { id: (await childrenOf(id))[0] });
    const retry = await world.retry(id);
    broken.clear();
    expect((await world.job(await world.retry(retry))).output).toBe("receipt");
    expect(keysOf("pack")).toHaveLength(1);
  });

  it("goes on inside each of several children that were cancelled at once", async () => {
    const { world, broken, gates, keysOf, childrenOf } = await shop();
    broken.clear();
    gates.ship = gates.receipt = gate();
    const id = await world.submit("both");
    await world.control(id, "pause");
    for (const child of await childrenOf(id)) await world.control(child, "cancel");
    await world.control(id, "resume");
    gates.ship.open();
    expect((await world.job(await world.retry(id))).output).toEqual(["ship", PAID.output]);
    expect([keysOf("pack").length, keysOf("charge").length]).toEqual([1, 1]);
  });

  it("is refused if a child at any depth has been deleted, and starts the child afresh with `from`", async () => {
    const { world, broken, keysOf, childrenOf } = await shop();
    const id = await world.submit("shop");
    const [order] = await childrenOf(id);
    await world.request("delete", { id: (await childrenOf(order))[0] });
    broken.clear();
    await expect(world.retry(id)).rejects.toMatchObject({ code: "not_retryable" });
    expect(await world.job(await world.retry(id, "order"))).toMatchObject(PAID);
    expect(new Set(keysOf("charge")).size).toBe(2);
  });

  it("fails if a child is deleted before it comes to it, and is then refused", async () => {
    const { world, keysOf, childrenOf } = await shop();
    const id = await world.submit("order");
    await world.request("pauseType", { name: "order", paused: true });
    const retry = await world.retry(id);
    await world.request("delete", { id: (await childrenOf(id))[0] });
    await world.request("pauseType", { name: "order", paused: false });
    expect((await world.job(retry)).error).toMatchObject({ code: "not_retryable" });
    await expect(world.retry(retry)).rejects.toMatchObject({ code: "not_retryable" });
    expect(keysOf("charge")).toHaveLength(1);
  });

  it("finds its children for as long as the root is kept, and they go after it", async () => {
    const { world, broken, keysOf, expireAfter } = await shop({ retainMs: 3_600_000 });
    const types = world.definitions;
    const late = {
      name: "late",
      *run(_input, job) {
        try {
          return yield* job.invokeCoroutineAndWait("order");
        } finally {
          yield* job.sleep("3h");
        }
      },
    };
    await world.restart({ definitions: [...types, late] });
    const id = await world.submit("late");
    for (const duration of ["2h", "90 min"]) await expireAfter(duration);
    expect(await world.counts()).toEqual({ failed: 3 });
    broken.clear();
    const retry = await world.retry(id);
    await world.advance("3h");
    expect([(await world.job(retry)).output, keysOf("charge").length]).toEqual([PAID.output, 1]);
    await expireAfter("2h");
    expect(await world.counts()).toEqual({});
  });
});
