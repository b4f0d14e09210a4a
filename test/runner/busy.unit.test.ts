import { expect, test } from "vitest";
import { gate, worldOf } from "../support/world.js";

function* spin(job, rounds) {
  for (let round = 0; round < rounds; round++) yield* job.giveWay();
  return "busy";
}

test("a busy branch that has won a race wins it again after a crash in the task that follows", async () => {
  const winners = [];
  const world = await worldOf(function* (_input, job) {
    const winner = yield* job.race([job.sleep("1h"), spin(job, 3)]);
    yield* job.invokeTaskAndWait("act", () => winners.push(winner) === 1 && gate());
  });
  const id = await world.submit("job");
  await world.restart({ downtime: "2h" });
  expect([(await world.job(id)).state, winners]).toEqual(["succeeded", ["busy", "busy"]]);
});

test("a timeout that passed during a crash lands in the task that had started, not in the loop before it", async () => {
  const calls = [];
  const world = await worldOf(
    function* (_input, job) {
      yield* spin(job, 3);
      try {
        yield* job.invokeTaskAndWait("reserve", () => calls.push("reserve") && gate());
      } finally {
        yield* job.shield(job.invokeTaskAndWait("release", () => calls.push("release")));
      }
    },
    { timeout: "1h" },
  );
  const id = await world.submit("job");
  await world.restart({ downtime: "2h" });
  expect([(await world.job(id)).error.code, calls]).toEqual(["timeout", ["reserve", "release"]]);
});

test("the loser of a race takes no signal, although a busy branch runs beside it", async () => {
  const world = await worldOf(function* (_input, job) {
    const either = job.race([job.waitForSignal("a"), job.waitForSignal("b")]);
    const [first] = yield* job.all([either, spin(job, 10)]);
    return [first, yield* job.waitForSignal("b")];
  });
  const id = await world.submit("job", null, { delay: "1s" });
  await world.signal(id, "a", "A");
  await world.signal(id, "b", "B");
  await world.advance("1s");
  expect((await world.job(id)).output).toEqual(["A", "B"]);
});

test("a branch that always has something due does not shut a busy one out", async () => {
  const world = await worldOf(function* (_input, job) {
    function* poll() {
      for (;;) yield* job.sleep(0);
    }
    return yield* job.race([poll, spin(job, 10)]);
  });
  expect((await world.run("job")).output).toBe("busy");
});

test.each([
  ["an empty map", (job) => job.map([], function* () {})],
  ["a nested generator that takes no step", (job) => job.invokeLocalAndWait(function* () {})],
])("a loop over %s can be stopped", async (_what, step) => {
  const world = await worldOf(function* (_input, job) {
    function* loop() {
      for (let round = 0; round < 10_000; round++) yield* step(job);
      return "the loop ran out";
    }
    return yield* job.race([loop, job.waitForSignal("stop")]);
  });
  const id = await world.submit("job", null, { delay: "1s" });
  await world.signal(id, "stop", "stopped");
  await world.advance("1s");
  expect((await world.job(id)).output).toBe("stopped");
});
