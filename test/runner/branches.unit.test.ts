import { CancelledError } from "stepwell";
import { expect, test } from "vitest";
import { gate, worldOf } from "../support/world.js";

test("all runs steps and generators side by side, and gives their results in order", async () => {
  const world = await worldOf(function* (_input, job) {
    function* after(delay, value) {
      yield* job.sleep(delay);
      return value;
    }
    const task = job.invokeTaskAndWait("task", () => "b");
    return [yield* job.all([after("3h", "a"), task, () => after("2h", "c")]), yield* job.all([])];
  });
  const id = await world.submit("job");
  await world.advance("3h");
  expect((await world.job(id)).output).toEqual([["a", "b", "c"], []]);
});

test("the first failure cancels the other branches, and is thrown once they have cleaned up", async () => {
  const seen = [];
  const world = await worldOf(function* (_input, job) {
    function* slow() {
      try {
        yield* job.invokeTaskAndWait("slow", ({ signal }) => {
          signal.addEventListener("abort", () => seen.push("aborted"));
          return gate();
        });
      } finally {
        yield* job.shield(job.invokeTaskAndWait("undo", () => seen.push("undone")));
      }
    }
    function* failing() {
      yield* job.sleep("1s");
      throw new Error("first");
    }
    try {
      yield* job.all([slow, failing]);
    } catch (error) {
      return yield* job.invokeTaskAndWait("after", () => [...seen, error.message]);
    }
  });
  const id = await world.submit("job");
  await world.advance("1s");
  expect((await world.job(id)).output).toEqual(["aborted", "undone", "first"]);
});

test("map keeps to its concurrency, and starts no more after a failure", async () => {
  const started = [];
  const world = await worldOf(function* (_input, job) {
    yield* job.map(
      new Set(["a", "b", "c", "d", "e", "f"]),
      function* (item, index) {
        yield* job.invokeTaskAndWait("start", () => started.push(item));
        yield* job.sleep(`${index + 1}h`);
        if (item === "c") throw new Error("c failed");
      },
      { concurrency: 2 },
    );
  });
  const id = await world.submit("job");
  expect(started).toEqual(["a", "b"]);
  await world.advance("1h");
  expect(started).toEqual(["a", "b", "c"]);
  await world.advance("1d");
  expect([started.join(""), (await world.job(id)).error.message]).toEqual(["abcd", "c failed"]);
});

test("nested branches that are killed midway each get their own results", async () => {
  const gates = new Map();
  const ended = new Set();
  const calls = [];
  const world = await worldOf(function* (_input, job) {
    const work = (label) =>
      job.invokeTaskAndWait("work", () => {
        calls.push(label);
        return gates.set(label, gate()).get(label);
      });
    return yield* job.map(["a", "b"], (outer) =>
      job.map([1, 2], function* (inner) {
        return [yield* work(`${outer}${inner}x`), yield* work(`${outer}${inner}y`)];
      }),
    );
  });
  const id = await world.submit("job");
  for (const label of ["b2x", "a2x", "b2y", "b1x", "a1x", "a2y", "a1y", "b1y"]) {
    gates.get(label).open(label);
    ended.add(label);
    calls.length = 0;
    await world.restart();
    expect(calls.filter((call) => ended.has(call))).toEqual([]);
  }
  expect((await world.job(id)).output.flat(2)).toEqual([
    "a1x",
    "a1y",
    "a2x",
    "a2y",
    "b1x",
    "b1y",
    "b2x",
    "b2y",
  ]);
});

test("a race has the same winner on a replay, and its loser is never started again", async () => {
  const slow = gate();
  let starts = 0;
  const winners = [];
  const world = await worldOf(function* (_input, job) {
    winners.push(yield* job.race([job.invokeTaskAndWait("slow", () => ++starts && slow), job.sleep("1s")]));
    yield* job.sleep("1h");
  });
  await world.submit("job");
  await world.advance("1s");
  slow.open("late");
  await world.advance("1h");
  expect([winners, starts]).toEqual([[undefined, undefined], 1]);
});

test("a busy branch that gives way can lose a race, and loses it at the same point on a replay", async () => {
  const rounds = [];
  const world = await worldOf(function* (_input, job) {
    let count = 0;
    function* spin() {
      for (; ; count++) yield* job.giveWay();
    }
    yield* job.race([spin, job.invokeTaskAndWait("other", () => new Promise((done) => setTimeout(done, 5)))]);
    rounds.push(count);
    yield* job.sleep("1h");
  });
  const id = await world.submit("job");
  await world.advance("1h");
  expect((await world.job(id)).state).toBe("succeeded");
  expect(rounds).toEqual([rounds[0], rounds[0]]);
  expect(rounds[0]).toBeGreaterThan(0);
});

test.each([
  ["gives way", (job) => job.giveWay()],
  ["reports progress", (job) => job.progress({})],
])("an endless loop that only %s lets other jobs run, and can be cancelled", async (_what, step) => {
  const world = await worldOf(function* (isEndless, job) {
    while (isEndless) yield* step(job);
  });
  world.settle = async () => {};
  const id = await world.submit("job", true);
  await world.submit("job", false);
  await expect.poll(() => world.meters.counters.succeeded.value).toBe(1n);
  await world.control(id, "cancel");
  await expect.poll(() => world.meters.counters.cancelled.value).toBe(1n);
  delete world.settle;
});

test("a nested generator gives its result or its error, and moving steps into one strands nothing", async () => {
  let calls = 0;
  const body = function* (job) {
    const first = yield* job.invokeTaskAndWait("count", () => ++calls);
    yield* job.sleep("1h");
    return first;
  };
  const world = await worldOf((_input, job) => body(job));
  const id = await world.submit("job");
  const run = function* (_input, job) {
    const result = yield* job.invokeLocalAndWait(() => body(job));
    try {
      yield* job.invokeLocalAndWait(function* () {
        throw new Error("inner");
      });
    } catch (error) {
      return [result, error.message];
    }
  };
  await world.restart({ definitions: [{ name: "job", run }] });
  await world.advance("1h");
  expect([(await world.job(id)).output, calls]).toEqual([[1, "inner"], 1]);
});

test("a loop that catches every error does no more work after a cancel, and its clean-up runs once", async () => {
  const calls = [];
  const world = await worldOf(function* (_input, job) {
    try {
      for (let round = 0; round < Infinity; round++) {
        try {
          yield* job.invokeTaskAndWait("work", () => calls.push("work"));
          yield* job.sleep("1h");
        } catch {}
      }
    } finally {
      yield* job.shield(job.invokeTaskAndWait("clean up", () => calls.push("clean up")));
    }
  });
  const id = await world.submit("job");
  await world.control(id, "cancel");
  expect([(await world.job(id)).state, calls]).toEqual(["cancelled", ["work", "clean up"]]);
});

test("a cancel inside a helper runs its shielded finally once, across a crash, and its caller does not carry on", async () => {
  const calls = [];
  const world = await worldOf(function* (_input, job) {
    const note = (name) => job.invokeTaskAndWait(name, () => calls.push(name));
    function* helper() {
      try {
        yield* job.waitForSignal("never");
      } finally {
        yield* job.shield(function* () {
          yield* note("release");
          yield* job.sleep("1h");
          yield* note("confirm");
        });
      }
    }
    try {
      yield* helper();
    } catch (error) {
      if (!(error instanceof CancelledError)) throw error;
    }
    yield* note("carried on");
  });
  const id = await world.submit("job");
  await world.control(id, "cancel");
  await world.restart();
  await world.advance("1h");
  expect([(await world.job(id)).state, calls]).toEqual(["cancelled", ["release", "confirm"]]);
});

test("a cancel waits for a shield that is under way", async () => {
  const commit = gate();
  const world = await worldOf(function* (_input, job) {
    yield* job.shield(job.invokeTaskAndWait("commit", ({ signal }) => commit.then(() => signal.aborted)));
    yield* job.log("never");
  });
  const id = await world.submit("job");
  await world.control(id, "cancel");
  expect((await world.job(id)).state).toBe("running");
  commit.open();
  expect((await world.events(id)).slice(-2)).toMatchObject([
    { data: { result: false } },
    { event: "cancelled" },
  ]);
});

test.each([
  ["sleeps", (job) => job.sleep("1d")],
  ["waits for a signal", (job) => job.waitForSignal("go")],
])(
  "a busy branch that has won a race wins it again, although its rival is due by the time the job %s",
  async (_what, wait) => {
    const winners = [];
    const world = await worldOf(function* (_input, job) {
      function* busy() {
        for (let round = 0; round < 3; round++) yield* job.giveWay();
        return "busy";
      }
      winners.push(yield* job.race([job.sleep("1h"), busy]));
      yield* wait(job);
    });
    const id = await world.submit("job");
    await world.advance("2h");
    await world.signal(id, "go");
    await world.advance("1d");
    expect(winners).toEqual(["busy", "busy"]);
  },
);
