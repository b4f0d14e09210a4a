import { describe, expect, it } from "vitest";
import { gate, worldOf } from "../support/world.js";

/** A job with two tasks, in the middle of its first. */
async function midTask() {
  const calls = [];
  const first = gate();
  const world = await worldOf(function* (input, job) {
    if (input === "quick") return;
    yield* job.invokeTaskAndWait("first", ({ signal }) => {
      signal.addEventListener("abort", () => calls.push("aborted"));
      return calls.push("first") && first;
    });
    yield* job.invokeTaskAndWait("second", () => calls.push("second"));
  });
  return { world, calls, first, id: await world.submit("job") };
}

/** Has a hook of the world throw the next so many times. */
function fail(world, hook, times = Infinity) {
  let left = times;
  world[hook] = () => {
    if (left-- > 0) throw new Error("The connection is cut.");
  };
}

const namesOf = async (world, id) => (await world.events(id)).map(({ event }) => event);

describe.each(["beforeCommit", "afterCommit"])("a commit that fails in %s", (hook) => {
  it("is not seen by clients if it is the only one, and its work is done once", async () => {
    const { world, calls, first, id } = await midTask();
    fail(world, hook, 1);
    expect(await world.run("job", "quick")).toMatchObject({ state: "succeeded" });
    fail(world, hook, 1);
    first.open();
    expect(await namesOf(world, id)).toEqual(["submitted", "started", "step", "step", "succeeded"]);
    expect([calls, await world.counts()]).toEqual([["first", "second"], { succeeded: 2 }]);
  });

  it("aborts no task in an outage shorter than a lease, and starts none until the result before it is stored", async () => {
    const { world, calls, first, id } = await midTask();
    fail(world, hook);
    await expect(world.signal(id, "any")).rejects.toMatchObject({ code: "unavailable" });
    await world.advance("5s");
    first.open();
    await world.advance("5s");
    expect(calls).toEqual(["first"]);

    fail(world, hook, 0);
    await world.advance("1s");
    expect(calls).toEqual(["first", "second"]);
    const signals = hook === "afterCommit" ? ["signal"] : [];
    expect(await namesOf(world, id)).toEqual([
      "submitted",
      "started",
      ...signals,
      "began",
      "step",
      "step",
      "succeeded",
    ]);
    expect(world.errors.splice(0)).toHaveLength(1);
  });

  it("gives up the runs once the outage is as long as a lease, and recovers their jobs after it", async () => {
    const { world, calls, first, id } = await midTask();
    fail(world, hook);
    await expect(world.signal(id, "any")).rejects.toMatchObject({ code: "unavailable" });
    await world.advance("16s");
    expect(calls).toEqual(["first", "aborted"]);

    fail(world, hook, 0);
    first.open();
    await world.advance("1s");
    expect([calls.slice(2), (await world.job(id)).state]).toEqual([["first", "second"], "succeeded"]);
    expect(world.errors.splice(0)).toHaveLength(1);
  });

  it("loses no signal to a job that waits in memory", async () => {
    const world = await worldOf(function* (_input, job) {
      return [yield* job.waitForSignal("go"), yield* job.waitForSignal("go")];
    });
    const id = await world.submit("job");
    for (const body of [1, 2]) {
      fail(world, hook, 1);
      await world.signal(id, "go", body);
    }
    expect(await world.job(id)).toMatchObject({ output: [1, 2] });
    expect(Number(world.meters.counters.replays.value)).toBe(0);
  });
});

it("a clock that is set back during an outage does not keep the engine from trying again", async () => {
  const { world, calls, first, id } = await midTask();
  fail(world, "beforeCommit");
  await expect(world.signal(id, "any")).rejects.toMatchObject({ code: "unavailable" });
  fail(world, "beforeCommit", 0);
  world.clock.setBack(3_600_000);
  await world.advance("1s");
  expect(world.node.client.isStoreHealthy).toBe(true);
  first.open();
  await world.settle();
  expect(calls).toEqual(["first", "second"]);
  expect(world.errors.splice(0)).toHaveLength(1);
});

it("a clock that is set forward during an outage aborts no task", async () => {
  const { world, calls, first, id } = await midTask();
  fail(world, "beforeCommit");
  await expect(world.signal(id, "any")).rejects.toMatchObject({ code: "unavailable" });
  world.clock.setBack(-60_000);
  await world.advance("1s");
  fail(world, "beforeCommit", 0);
  await world.advance("1s");
  first.open();
  await world.settle();
  expect(calls).toEqual(["first", "second"]);
  expect(world.errors.splice(0)).toHaveLength(1);
});

it("a node notices that the store has lost its last commit, and goes on from what the store has", async () => {
  const { world, calls, first, id } = await midTask();
  let node;
  const { transact } = world.store;
  world.store.transact = (id, work) => {
    if (id !== "test") node = id;
    return transact.call(world.store, id, work);
  };
  await world.run("job", "quick");
  await world.store.transact(node, async (tx) => tx.numberCommit((await tx.lastCommit()) - 1));
  await expect(world.submit("job", "quick")).rejects.toThrow("gone back in time");
  first.open();
  await world.advance("1s");
  expect([calls, (await world.job(id)).state]).toEqual([
    ["first", "aborted", "first", "second"],
    "succeeded",
  ]);
  expect(world.errors.splice(0)).toHaveLength(1);
});
