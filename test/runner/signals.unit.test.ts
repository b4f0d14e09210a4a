import { TimeoutError } from "stepwell";
import { expect, test } from "vitest";
import { worldOf } from "../support/world.js";

test("signals that come before the wait are kept across a restart, and received in order, once", async () => {
  const world = await worldOf(function* (_input, job) {
    yield* job.sleep("1h");
    const first = yield* job.waitForSignal("item");
    yield* job.sleep("1h");
    return [first, yield* job.waitForSignal("item"), yield* job.waitForSignal("item")];
  });
  const id = await world.submit("job", null, { delay: "1m" });
  await world.signal(id, "item", { n: 1 });
  await world.advance("1m");
  await world.signal(id, "item", { n: 2 });
  await world.restart();
  await world.advance("2h");
  expect((await world.job(id)).waitingFor).toMatchObject([{ kind: "signal", name: "item" }]);
  await world.signal(id, "item", { n: 3 });
  expect((await world.job(id)).output).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
  await expect(world.signal(id, "item")).rejects.toMatchObject({ code: "job_ended" });
});

test.each([
  ["while it waits", 0],
  ["before it waits", "1h"],
])("a race of two signals sent %s ends with the first, and the loser takes nothing", async (_when, delay) => {
  const winners = [];
  const world = await worldOf(function* (_input, job) {
    const wait = (name) => job.waitForSignal(name, { timeout: "30d" });
    winners.push(yield* job.race([wait("approve"), wait("reject")]));
    yield* job.sleep("1d");
    return yield* wait("approve");
  });
  const id = await world.submit("job", null, { delay });
  await world.signal(id, "reject", "no");
  await world.signal(id, "approve", "yes");
  await world.advance("2d");
  expect([winners, (await world.job(id)).output]).toEqual([["no", "no"], "yes"]);
});

test("a wait that times out throws a TimeoutError, on time and again on a replay", async () => {
  const world = await worldOf(function* (_input, job) {
    try {
      return yield* job.waitForSignal("go", { timeout: "1d" });
    } catch (error) {
      const at = yield* job.now();
      yield* job.sleep("1h");
      return [error instanceof TimeoutError, error.message, at];
    }
  });
  const id = await world.submit("job");
  expect((await world.job(id)).waitingFor[0].until).toBe("2030-01-02T00:00:00.000Z");
  await world.advance("2d");
  expect((await world.job(id)).output).toEqual([
    true,
    "The signal `go` did not come within 1d.",
    "2030-01-02T00:00:00.000Z",
  ]);
});

test.each([
  ["before", "30m", "succeeded"],
  ["after", "90m", "failed"],
])(
  "a signal that came %s its timeout counts as that, however late the job looks",
  async (_when, sentAfter, state) => {
    const world = await worldOf(function* (_input, job) {
      yield* job.waitForSignal("go", { timeout: "1h" });
    });
    const id = await world.submit("job");
    await world.control(id, "pause");
    await world.advance(sentAfter);
    await world.signal(id, "go");
    await world.advance("1d");
    await world.control(id, "resume");
    expect((await world.job(id)).state).toBe(state);
  },
);

test("branches that wait for one name each get a signal of their own", async () => {
  const world = await worldOf(function* (_input, job) {
    return yield* job.map([1, 2, 3], () => job.waitForSignal("vote"));
  });
  const id = await world.submit("job");
  for (const vote of ["a", "b", "c"]) {
    await world.signal(id, "vote", vote);
    await world.restart();
  }
  expect((await world.job(id)).output).toEqual(["a", "b", "c"]);
});
