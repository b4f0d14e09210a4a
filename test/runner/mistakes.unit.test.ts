import { invokeTaskAndWait, Step } from "stepwell/concurrency";
import { expect, test } from "vitest";
import { toJobType } from "#src/runner/job-type.js";
import { worldOf } from "../support/world.js";

const yielding = (make) =>
  function* (_input, job) {
    yield make(job);
  };

const helper = function* () {};

test.each([
  [
    "yields a promise",
    yielding(() => Promise.reject(new Error("unseen"))),
    /yielded a promise; .*invokeTaskAndWait/,
  ],
  ["yields a generator without the star", yielding(helper), /write yield\* with its star/],
  [
    "yields a step of the library",
    yielding(() => invokeTaskAndWait(1)),
    /stepwell\/concurrency, which is not stored/,
  ],
  ["yields a number", yielding(() => 5), /yielded a value of type number/],
  [
    "gives a task a promise",
    yielding((job) => job.invokeTaskAndWait("x", Promise.resolve())),
    /`x` needs a function/,
  ],
  [
    "gives a task no name",
    yielding((job) => job.invokeTaskAndWait(() => 1)),
    /first argument .* must be a name/,
  ],
  [
    "misspells an option",
    yielding((job) => job.invokeTaskAndWait("x", helper, { retyr: {} })),
    /did you mean `retry`/,
  ],
  [
    "names a task that it lacks",
    yielding((job) => job.invokeAsTaskAndWait("hash")),
    /has no `hash` in its tasks/,
  ],
  ["sleeps for nonsense", yielding((job) => job.sleep("a while")), /`a while` is not a duration/],
  ["sleeps until no zone", yielding((job) => job.sleepUntil("2030-01-01T10:00")), /has no time zone/],
  ["reports a number as progress", yielding((job) => job.progress(50)), /Progress must be an object/],
  ["races nothing", yielding((job) => job.race([])), /at least one branch/],
  [
    "maps with an async function",
    yielding((job) => job.map([1], async () => 1)),
    /branch of job.map must be a generator/,
  ],
  [
    "has a child of an unknown type",
    yielding((job) => job.invokeCoroutineAndWait("jobs")),
    /did you mean `job`/,
  ],
  ["returns a promise", () => Promise.resolve(), /`run` must be a generator/],
  ["is a plain function", () => 5, /`run` must be a generator/],
  [
    "gives yield* a promise",
    function* () {
      yield* Promise.resolve();
    },
    /gave yield\* a promise.*invokeTaskAndWait/,
  ],
  [
    "returns with a step that it never yielded",
    function* (_input, job) {
      job.sleep("1s");
      yield* job.log("done");
    },
    /called job.sleep\(…\) but never yielded that step/,
  ],
  [
    "returns what cannot be stored",
    function* () {
      return { later: Promise.resolve() };
    },
    /output holds a promise at `later`/,
  ],
])("a job that %s fails with an error that says so", async (_mistake, run, message) => {
  const job = await (await worldOf(run)).run("job");
  expect(job.state).toBe("failed");
  expect(job.error.message).toMatch(message);
});

test.each([
  [{ async run() {} }, /`run`: is async, but must be a generator/],
  [{ async *run() {} }, /`run`: is async/],
  [{ async onError() {} }, /`onError`: is async/],
  [{ concurrency: 0 }, /`concurrency`: must be 1 or more/],
  [{ concurency: 1 }, /did you mean `concurrency`/],
  [{ rateLimit: { limit: 5, per: "never" } }, /`rateLimit.per`: `never` is not a duration/],
  [{ rateLimitPerKey: { limit: 5, per: 0 } }, /longer than zero/],
  [{ retry: { attempts: 0 } }, /`retry.attempts`/],
  [{ input: { type: "object" } }, /must be a zod 4 schema/],
  [{ version: 1.5 }, /`version`/],
])("a definition with %o is refused when it is loaded", (fields, message) => {
  expect(() => toJobType({ name: "job", run: helper, ...fields })).toThrow(message);
});

test("a plain yield works as yield* does, and a bare one gives way", async () => {
  const world = await worldOf(function* (_input, job) {
    yield;
    yield Step.current;
    return yield job.invokeTaskAndWait("five", () => 5);
  });
  expect((await world.run("job")).output).toBe(5);
});

test("a job that reaches the limit on events fails, pointing to job.spawn", async () => {
  const world = await worldOf(function* (_input, job) {
    for (;;) yield* job.log("");
  });
  const job = await world.run("job");
  expect(job.error).toMatchObject({ code: "too_many_events", message: expect.stringContaining("job.spawn") });
  expect(world.meters.counters.events.value).toBe(200_000n);
});
