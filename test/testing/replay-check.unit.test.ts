import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { NotDeterministicError, runJob, startJob } from "stepwell/testing";
import { expect, test, vi } from "vitest";

const jobOf = (run) => ({ name: "job", run });

test.each([
  [
    "names a step at random",
    function* (_input, job) {
      yield* job.invokeTaskAndWait(`send ${randomUUID()}`, () => {});
    },
    /where it called job.invokeTaskAndWait\("send .*a replay called job.invokeTaskAndWait\("send /,
  ],
  [
    "returns the real time",
    function* () {
      return Date.now();
    },
    /where it returned \d+, a replay returned \d+/,
  ],
  [
    "lets a task set a variable",
    function* (_input, job) {
      let total = 0;
      yield* job.invokeTaskAndWait("count", () => {
        total = 7;
      });
      return total;
    },
    /where it returned 7, a replay returned 0/,
  ],
  [
    "branches on what a task did on the side",
    function* (_input, job) {
      const found = [];
      yield* job.invokeTaskAndWait("find", () => void found.push(1));
      if (found.length > 0) yield* job.waitForSignal("go");
    },
    /where it called job.waitForSignal\("go"\), a replay returned null/,
  ],
])("a job that %s is exposed", async (_name, run, message) => {
  const error = await runJob(jobOf(run)).catch((error) => error);
  expect(error).toBeInstanceOf(NotDeterministicError);
  expect(error.message).toMatch(message);
});

test("the check can be left out", async () => {
  const clock = jobOf(function* () {
    return Date.now();
  });
  expect(await runJob(clock, undefined, { checkReplay: false })).toBeGreaterThan(0);
});

test("the job is replayed after every step, and no task runs again", async () => {
  const [body, task] = [vi.fn(), vi.fn()];
  await runJob(
    jobOf(function* (_input, job) {
      body();
      for (let step = 0; step < 10; step++) yield* job.invokeTaskAndWait("work", task);
    }),
  );
  expect(task).toHaveBeenCalledTimes(10);
  // The run itself, a replay for each step, and one of the whole.
  expect(body).toHaveBeenCalledTimes(12);
});

test("a long job is replayed more and more rarely", async () => {
  const body = vi.fn();
  await runJob(
    jobOf(function* (_input, job) {
      body();
      for (let step = 0; step < 2000; step++) yield* job.random();
    }),
  );
  expect(body.mock.calls.length).toBeGreaterThan(100);
  expect(body.mock.calls.length).toBeLessThan(120);
});

test("a job that takes its chances and its order from its steps passes", async () => {
  const busy = {
    name: "busy",
    *run({ depth }, job) {
      const order = [];
      yield* job.map([0, 1, 2, 3], function* (item) {
        const chance = yield* job.random();
        yield* job.invokeTaskAndWait(`work ${yield* job.uuid()}`, () => sleep(chance * 5));
        if (Math.random() < 0.5) yield* job.log(`at ${Date.now()}`);
        yield* job.giveWay();
        yield* job.sleep(Math.round(chance * 20_000));
        order.push(item);
      });
      if (depth > 0) order.push(yield* job.invokeCoroutineAndWait("busy", { depth: depth - 1 }));
      return order;
    },
  };
  for (let round = 0; round < 5; round++) expect(await runJob(busy, { depth: 1 })).toHaveLength(5);
});

test("a cancel and its clean-up pass", async () => {
  const cleanUp = vi.fn();
  const job = await startJob({
    name: "job",
    *run(_input, job) {
      yield* job.sleep("1d");
    },
    *onError(_error, _input, job) {
      yield* job.invokeTaskAndWait("clean up", cleanUp);
    },
  });
  await job.cancel();
  expect((await job.get()).state).toBe("cancelled");
  expect(cleanUp).toHaveBeenCalledOnce();
});
