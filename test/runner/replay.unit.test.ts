import { expect, test } from "vitest";
import { gate, startWorld, worldOf } from "../support/world.js";

test("a stored error comes back the same, so the job takes the same branch after a restart", async () => {
  let charges = 0;
  const caught = [];
  const world = await worldOf(function* (_input, job) {
    const charge = () => {
      charges++;
      const cause = Object.assign(new TypeError("socket closed"), { errno: -104 });
      throw Object.assign(new Error("declined", { cause }), {
        name: "CardError",
        code: "E_CARD",
        retryable: false,
      });
    };
    try {
      yield* job.invokeTaskAndWait("charge", charge);
    } catch (error) {
      caught.push(error);
      if (error.code !== "E_CARD") throw error;
      yield* job.sleep("1h");
      return "asked for another card";
    }
  });
  const id = await world.submit("job");
  await world.restart();
  await world.advance("1h");

  expect([(await world.job(id)).output, charges, caught.length]).toEqual(["asked for another card", 1, 2]);
  for (const error of caught) {
    expect(error).toBeInstanceOf(Error);
    expect(error.cause).toBeInstanceOf(TypeError);
    expect(error).toMatchObject({
      name: "CardError",
      message: "declined",
      code: "E_CARD",
      stack: caught[0].stack,
    });
    expect(error.cause).toMatchObject({ message: "socket closed", errno: -104 });
  }
  expect(caught[0].stack).toContain("replay.unit.test.ts");
});

test("a live result and a replayed one are the same value, with all that JSON would lose", async () => {
  const value = {
    at: new Date(0),
    big: 2n ** 70n,
    map: new Map([[1, new Set([undefined])]]),
    bytes: Uint8Array.of(1, 2),
    nothing: undefined,
  };
  const seen = [];
  const world = await worldOf(function* (_input, job) {
    const result = yield* job.invokeTaskAndWait("make", () => value);
    seen.push(result);
    yield* job.sleep("1h");
    return result;
  });
  const id = await world.submit("job");
  await world.advance("1h");
  expect(seen).toStrictEqual([value, value]);
  expect(seen[0]).not.toBe(value);
  expect((await world.job(id)).output).toEqual({
    at: "1970-01-01T00:00:00.000Z",
    big: "1180591620717411303424",
    map: [[1, [null]]],
    bytes: "AQI=",
  });
});

test("now, random and uuid are the same on a replay, and progress and log are not repeated", async () => {
  const seen = [];
  const world = await worldOf(function* (_input, job) {
    seen.push([yield* job.now(), yield* job.random(), yield* job.random(), yield* job.uuid()]);
    yield* job.progress({ done: 1 });
    yield* job.log("once");
    yield* job.sleep("1h");
    yield* job.progress({ done: 2 });
  });
  const id = await world.submit("job");
  await world.advance("1h");

  expect(seen).toEqual([seen[0], seen[0]]);
  expect(seen[0][0]).toEqual(new Date("2030-01-01T00:00Z"));
  expect(seen[0][1]).not.toBe(seen[0][2]);
  const notes = (await world.events(id)).filter(({ event }) => event === "progress" || event === "log");
  expect(notes.map(({ data }) => data)).toEqual([{ done: 1 }, { message: "once" }, { done: 2 }]);
});

test("a crash repeats only the task in flight, as the same attempt with the same key, and unwinds nothing", async () => {
  const calls = [];
  const world = await worldOf(function* (_input, job) {
    try {
      yield* job.invokeTaskAndWait("first", () => calls.push("first"));
      yield* job.invokeTaskAndWait("second", ({ attempt, key }) =>
        calls.push([attempt, key]) < 4 ? gate() : 0,
      );
    } finally {
      calls.push("finally");
    }
  });
  const id = await world.submit("job");
  await world.restart();
  await world.restart();
  const [, second] = calls;
  expect(calls).toEqual(["first", [1, second[1]], second, second, "finally"]);
  expect((await world.job(id)).state).toBe("succeeded");
});

test.each([
  ["sleep", (job) => job.sleep("30d"), {}],
  ["sleepUntil", (job) => job.sleepUntil("2030-01-31T01:00+01:00"), {}],
  ["delay", (job) => job.giveWay(), { delay: "30d" }],
  ["runAt", (job) => job.giveWay(), { runAt: "2030-01-31T00:00:00Z" }],
])(
  "a %s of 30 days takes no memory and no commits, and ends on the millisecond",
  async (_name, step, fields) => {
    const world = await worldOf(function* (_input, job) {
      yield* step(job);
    });
    const id = await world.submit("job", null, fields);
    expect((await world.job(id)).waitingFor).toMatchObject([{ until: "2030-01-31T00:00:00.000Z" }]);
    expect(world.node.runner.runs).toBe(0);

    const { value: commits } = world.meters.counters.commits;
    await world.advance(30 * 86_400_000 - 1);
    expect(world.meters.counters.commits.value).toBe(commits);
    await world.advance(1);
    expect(await world.job(id)).toMatchObject({ state: "succeeded", finishedAt: "2030-01-31T00:00:00.000Z" });
  },
);

test("a short wait is spent in memory, and a job that goes on waiting leaves it", async () => {
  let runs = 0;
  const world = await worldOf(function* (_input, job) {
    runs++;
    yield* job.sleep("2s");
    return yield* job.waitForSignal("go");
  });
  const id = await world.submit("job");
  await world.advance("3s");
  expect([runs, world.node.runner.runs]).toEqual([1, 1]);
  await world.advance("5s");
  expect(world.node.runner.runs).toBe(0);

  await world.signal(id, "other");
  expect(runs).toBe(1);
  await world.signal(id, "go", "now");
  expect([runs, (await world.job(id)).output]).toEqual([2, "now"]);
});

/** A job of the named tasks, with a sleep where the list has one. */
function release(calls, steps, fields = {}) {
  return {
    name: "job",
    ...fields,
    *run(_input, job) {
      const results = [];
      for (const step of steps) {
        if (step === "sleep") yield* job.sleep("1h");
        else if (step.startsWith("signal ")) results.push(yield* job.waitForSignal(step.slice(7)));
        else results.push(yield* job.invokeTaskAndWait(step, () => calls.push(step) && step));
      }
      return results;
    },
  };
}

test("a job finishes although a deploy has added one step and removed another", async () => {
  const calls = [];
  const world = await startWorld([release(calls, ["a", "b", "c", "sleep", "d"])]);
  const id = await world.submit("job");
  await world.restart({ definitions: [release(calls, ["a", "new", "c", "sleep", "d"])] });
  await world.advance("1h");
  expect((await world.job(id)).output).toEqual(["a", "new", "c", "d"]);
  expect(calls).toEqual(["a", "b", "c", "new", "d"]);
});

test("a job whose step has changed its kind pauses, naming the step, and goes on once the code is back", async () => {
  const calls = [];
  const original = release(calls, ["a", "sleep", "b"]);
  const world = await startWorld([original]);
  const [id, unwanted] = [await world.submit("job"), await world.submit("job")];
  await world.restart({ definitions: [release(calls, ["signal a", "sleep", "b"])] });
  await world.advance("1h");
  await world.restart();
  const paused = await world.job(id);
  expect(paused).toMatchObject({ state: "paused", waitingFor: [{ kind: "codeChanged", name: "a" }] });
  expect(paused.waitingFor[0].message).toMatch(
    /Step `a` was stored as kind task, but the code now makes it kind signal/,
  );

  await world.control(unwanted, "cancel");
  expect((await world.job(unwanted)).state).toBe("cancelled");
  await world.restart({ definitions: [original] });
  expect((await world.job(id)).output).toEqual(["a", "b"]);
  expect(calls).toEqual(["a", "a", "b"]);
});

test.each([
  ["type", []],
  ["version", [release([], ["other"], { version: 2 })]],
])("a job whose %s is gone waits, naming it, and goes on once it is back", async (_what, definitions) => {
  const original = release([], ["a", "sleep", "b"]);
  const world = await startWorld([original]);
  const [id, unwanted] = [await world.submit("job"), await world.submit("job")];
  await world.restart({ definitions });
  await world.advance("2h");
  const { finishedAt, waitingFor } = await world.job(id);
  expect([finishedAt, waitingFor[0].kind]).toEqual([null, "codeMissing"]);
  expect(waitingFor[0].message).toMatch(/version 1 of type `job`/);

  await world.control(unwanted, "cancel");
  expect((await world.job(unwanted)).state).toBe("cancelled");
  await world.restart({ definitions: [...definitions, original] });
  expect((await world.job(id)).output).toEqual(["a", "b"]);
});

test("with two versions loaded, an old job finishes on its own and a new one takes the highest", async () => {
  const first = release([], ["sleep", "old"]);
  const world = await startWorld([first]);
  const old = await world.submit("job");
  await world.restart({ definitions: [release([], ["new"], { version: 2 }), first] });
  await world.advance("1h");
  expect(await world.job(old)).toMatchObject({ version: 1, output: ["old"] });
  expect(await world.run("job")).toMatchObject({ version: 2, output: ["new"] });
});
