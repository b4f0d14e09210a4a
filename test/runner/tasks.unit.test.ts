import { CancelledError, TimeoutError } from "stepwell";
import { expect, test } from "vitest";
import { EPOCH, gate, worldOf } from "../support/world.js";

const names = (events) => events.map(({ event }) => event);
const steps = (events) => events.filter(({ event }) => event === "step").map(({ data }) => data);
const throwing = (error) => () => Promise.reject(error);

test("a job's steps, progress and log are its events, in order", async () => {
  const world = await worldOf(function* ({ n }, job) {
    const doubled = yield* job.invokeTaskAndWait("double", async () => n * 2);
    yield* job.progress({ done: 1, total: 1 });
    yield* job.log("doubled", { doubled });
    return { doubled, type: job.type, id: job.id };
  });
  const job = await world.run("job", { n: 21 });

  expect(job).toMatchObject({ state: "succeeded", output: { doubled: 42, type: "job", id: job.id } });
  expect(job.progress).toEqual({ done: 1, total: 1 });
  const events = await world.events(job.id);
  expect(names(events)).toEqual(["submitted", "started", "step", "progress", "log", "succeeded"]);
  expect(events.map(({ seq }) => seq)).toEqual([1, 2, 3, 4, 5, 6]);
  expect(events[2].data).toMatchObject({ name: "double", state: "succeeded", attempt: 1, result: 42 });
  expect(events[4].data).toEqual({ message: "doubled", data: { doubled: 42 } });
});

test("a task starts only once the result before it is committed", async () => {
  const storedSteps = [];
  const world = await worldOf(function* (_input, job) {
    for (let i = 0; i < 5; i++) {
      yield* job.invokeTaskAndWait("step", () => storedSteps.push(Number(world.meters.counters.steps.value)));
    }
  });
  await world.run("job");
  expect(storedSteps).toEqual([0, 1, 2, 3, 4]);
});

test("a job's last step and its end share a commit", async () => {
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("only", () => 1);
  });
  const before = world.meters.counters.commits.value;
  await world.run("job");
  expect(world.meters.counters.commits.value - before).toBe(2n);
});

test("a failed task is tried again after growing delays, with one key, until its attempts are used up", async () => {
  const calls = [];
  const world = await worldOf(function* (_input, job) {
    const task = ({ attempt, key }) => {
      calls.push({ attempt, key, at: world.clock.now() - EPOCH });
      throw new Error("no");
    };
    yield* job.invokeTaskAndWait("flaky", task, {
      retry: { attempts: 4, delay: "10s", factor: 3, maxDelay: "50s" },
    });
  });
  const id = await world.submit("job");
  expect(await world.job(id)).toMatchObject({
    state: "waiting",
    waitingFor: [{ kind: "retry", name: "flaky" }],
  });
  await world.advance("20s");
  await world.restart();
  await world.advance("1h");

  expect(calls.map(({ attempt }) => attempt)).toEqual([1, 2, 3, 4]);
  expect(new Set(calls.map(({ key }) => key)).size).toBe(1);
  for (const [index, [least, most]] of [
    [8000, 12_000],
    [24_000, 36_000],
    [40_000, 50_000],
  ].entries()) {
    expect(calls[index + 1].at - calls[index].at).toBeGreaterThanOrEqual(least);
    expect(calls[index + 1].at - calls[index].at).toBeLessThanOrEqual(most);
  }
  expect(await world.job(id)).toMatchObject({ state: "failed", error: { message: "no", step: "flaky" } });
  expect([world.meters.counters.retries.value, world.meters.counters.steps.value]).toEqual([3n, 1n]);
});

test("each step of each job has a key of its own, fit for a header", async () => {
  const keys = [];
  const world = await worldOf(function* (_input, job) {
    const note = () => job.invokeTaskAndWait("näme\n", ({ key }) => keys.push(key));
    yield* note();
    yield* note();
    yield* job.all([note(), note()]);
  });
  await world.run("job");
  await world.run("job");
  expect(new Set(keys).size).toBe(8);
  for (const key of keys) expect(key).toMatch(/^[\w-]{1,64}$/);
});

test("an error says whether and when to try again", async () => {
  const world = await worldOf(function* (fields, job) {
    yield* job.invokeTaskAndWait("call", throwing(Object.assign(new Error("no"), fields)));
  });
  const final = await world.run("job", { retryable: false });
  expect([final.state, steps(await world.events(final.id)).length]).toEqual(["failed", 1]);
  const later = await world.run("job", { retryAfter: "2h" });
  expect(later.waitingFor[0].until).toBe("2030-01-01T02:00:00.000Z");
});

test("an error of the job's own code is not retried", async () => {
  let runs = 0;
  const world = await worldOf(function* () {
    runs++;
    throw new RangeError("bad");
  });
  const id = await world.submit("job");
  await world.advance("1h");
  expect(await world.job(id)).toMatchObject({
    state: "failed",
    error: { name: "RangeError", message: "bad" },
  });
  expect(runs).toBe(1);
});

test("an attempt that runs past its timeout is aborted, and the next one follows", async () => {
  const signals = [];
  const world = await worldOf(function* (_input, job) {
    const task = ({ signal, attempt }) => (signals.push(signal) === 1 ? gate() : attempt);
    return yield* job.invokeTaskAndWait("slow", task, { timeout: "30d" });
  });
  const id = await world.submit("job");
  await world.advance(30 * 86_400_000 - 1);
  expect(signals[0].aborted).toBe(false);
  await world.advance("2s");
  expect(signals[0].reason).toBeInstanceOf(TimeoutError);
  expect(signals[1].aborted).toBe(false);
  expect(await world.job(id)).toMatchObject({ state: "succeeded", output: 2 });
});

test.each([
  ["running", (job) => job.invokeTaskAndWait("hang", gate)],
  ["waiting", (job) => job.waitForSignal("never")],
])("a job that is %s when its time is up fails, after its onError", async (_state, step) => {
  const seen = [];
  const world = await worldOf(
    function* (_input, job) {
      yield* step(job);
    },
    {
      timeout: "1h",
      *onError(error, _input, job) {
        yield* job.invokeTaskAndWait("clean up", () => seen.push(error instanceof TimeoutError));
      },
    },
  );
  const id = await world.submit("job", null, { timeout: "30d" });
  await world.advance("29d");
  await world.restart();
  expect((await world.job(id)).finishedAt).toBe(null);
  await world.advance("1d");
  expect(await world.job(id)).toMatchObject({
    state: "failed",
    error: { name: "TimeoutError", message: "The job ran past its timeout of 30d." },
    finishedAt: "2030-01-31T00:00:00.000Z",
  });
  expect(seen).toEqual([true]);
});

test("a task's own progress is sampled, and its last value is kept", async () => {
  const task = gate();
  let report;
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("work", ({ progress }) => {
      report = progress;
      return task;
    });
  });
  const id = await world.submit("job");
  for (let done = 1; done <= 25; done++) {
    report({ done });
    await world.advance(10);
  }
  task.open();
  await world.settle();
  report({ done: 99 });
  const sampled = (await world.events(id)).filter(({ event }) => event === "progress");
  expect(sampled.map(({ data }) => data.done)).toEqual([1, 10, 20, 25]);
  expect((await world.job(id)).progress).toEqual({ done: 25 });
});

test("a cancel aborts the task, and the job ends cancelled whatever it returns", async () => {
  const seen = [];
  const world = await worldOf(
    function* (_input, job) {
      try {
        yield* job.invokeTaskAndWait("hang", ({ signal }) => {
          signal.addEventListener("abort", () => seen.push(signal.reason.name));
          return gate();
        });
      } catch (error) {
        seen.push(error instanceof CancelledError);
      }
      return "done anyway";
    },
    {
      *onError(error, input, job) {
        yield* job.sleep("1m");
        yield* job.invokeTaskAndWait("clean up", () => seen.push(`${error.name} ${input}`));
      },
    },
  );
  const id = await world.submit("job", "input");
  await world.control(id, "cancel");
  expect(seen.splice(0)).toEqual(["CancelledError", true]);
  await world.control(id, "cancel");
  await world.advance("1m");

  // The second `true` is the replay after the sleep.
  expect(seen).toEqual([true, "CancelledError input"]);
  expect(await world.job(id)).toMatchObject({
    state: "cancelled",
    output: null,
    error: { name: "CancelledError" },
  });
});

test("an onError that fails is logged, and the job keeps its own error", async () => {
  const world = await worldOf(
    function* () {
      throw new Error("first");
    },
    {
      *onError() {
        throw new Error("second");
      },
    },
  );
  const job = await world.run("job");
  expect(job.error.message).toBe("first");
  expect((await world.events(job.id)).at(-2).data).toMatchObject({ data: { message: "second" } });
});

test.each([
  [
    "a circular result",
    () => Object.assign([], { 0: circle() }),
    /result of step `odd` is circular at `\[0\]\.self`/,
    1,
  ],
  ["a result with a function", () => ({ go() {} }), /result of step `odd` holds a function at `go`/, 1],
  ["a result over the limit", () => "x".repeat(5e6), /result of step `odd` is over 4 MiB/, 1],
  ["a circular error", throwing(circle(new Error("round"))), /^round$/, 3],
  ["a thrown string", throwing("just text"), /^just text$/, 3],
  ["a thrown undefined", throwing(undefined), /^undefined$/, 3],
  [
    "a message of 10 MB",
    throwing(new Error(`start ${"x".repeat(1e7)}`)),
    /^start x{16000,16400}… \(\d+ more/,
    3,
  ],
])("%s fails the job once, naming the step", async (_what, task, message, attempts) => {
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("odd", task);
  });
  const id = await world.submit("job");
  await world.advance("1m");
  const { state, error } = await world.job(id);
  expect([state, error.step]).toEqual(["failed", "odd"]);
  expect(error.message).toMatch(message);
  const events = await world.events(id);
  expect(steps(events)).toHaveLength(attempts);
  expect(names(events).filter((name) => name === "failed")).toHaveLength(1);
});

function circle(start = {}) {
  return Object.assign(start, { self: start, cause: start });
}
