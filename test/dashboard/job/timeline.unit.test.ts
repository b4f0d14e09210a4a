import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Scale } from "../../../src/dashboard/job/scale.js";
import { endOf, Timeline } from "../../../src/dashboard/job/timeline.js";
import { EPOCH, startWorld, worldOf } from "../../support/world.js";

async function timelineOf(world, id) {
  const timeline = new Timeline();
  for (const event of await world.events(id)) timeline.add(event);
  return timeline;
}

/** Each row but the first, which is the time in the queue, with its end in seconds. */
async function rowsOf(world, id) {
  const { rows } = await timelineOf(world, id);
  return rows
    .filter(({ kind }) => kind !== "queue")
    .map(
      (row) =>
        `${row.kind} ${row.name} ${row.tone} ${endOf(row) === undefined ? "open" : (endOf(row) - EPOCH) / 1000}`,
    );
}

const failsAtFirst =
  (what) =>
  ({ attempt }) => {
    if (attempt === 1) throw Object.assign(new Error(`${what} failed`), { retryAfter: what * 1000 });
    return what;
  };

describe("the timeline", () => {
  it("puts the attempts of steps that share a name on their own rows", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.all([30, 10, 20].map((seconds) => job.invokeTaskAndWait("call", failsAtFirst(seconds))));
    });
    const id = await world.submit("job");
    await world.advance("1m");

    const events = await world.events(id);
    const rows = (await timelineOf(world, id)).rows.slice(1);
    const told = rows.map(({ seqs }) =>
      seqs.map((seq) => events[seq - 1].data).map((data) => data.error?.message ?? data.result),
    );
    expect(told.sort()).toEqual([
      ["10 failed", 10],
      ["20 failed", 20],
      ["30 failed", 30],
    ]);
    expect(rows[0].spans.map(({ tone }) => tone)).toEqual(["failed", "waiting", "succeeded"]);
  });

  it("ends each of several sleeps when it was due", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.all([job.sleep("30s"), job.sleep("10s"), job.sleep("1h")]);
    });
    const id = await world.submit("job");
    await world.advance("1m");
    expect(await rowsOf(world, id)).toEqual([
      "sleep sleep succeeded 30",
      "sleep sleep succeeded 10",
      "sleep sleep waiting open",
    ]);
  });

  it("shows a wait for a signal, and ends the loser of a race", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.race([job.sleep("1h"), job.waitForSignal("go")]);
      yield* job.sleep("2h");
    });
    const id = await world.submit("job");
    expect(await rowsOf(world, id)).toEqual(["sleep sleep waiting open", "signal go waiting open"]);

    await world.advance("5s");
    await world.signal(id, "go");
    expect(await rowsOf(world, id)).toEqual([
      "sleep sleep cancelled 5",
      "signal go succeeded 5",
      "received go queued 5",
      "sleep sleep waiting open",
    ]);
  });

  it("gives each child one row, with its id, and a refused child a row of its own", async () => {
    const world = await startWorld([
      {
        name: "nap",
        *run(ms, job) {
          yield* job.sleep(ms);
        },
      },
      {
        name: "job",
        *run(_input, job) {
          yield* job.all([job.invokeCoroutineAndWait("nap", 9000), job.invokeCoroutineAndWait("nap", 2000)]);
          yield* job.invokeCoroutineAndWait("missing");
        },
      },
    ]);
    const id = await world.submit("job");
    await world.advance("1m");
    expect(await rowsOf(world, id)).toEqual([
      "child nap succeeded 9",
      "child nap succeeded 2",
      "child missing failed 9",
    ]);
    expect((await world.job((await timelineOf(world, id)).rows[2].job)).input).toBe(2000);
  });

  it("does not take a refusal for the end of a child that lost a race", async () => {
    const world = await worldOf(function* (input, job) {
      if (input === "child") return yield* job.sleep("1h");
      yield* job.race([job.invokeCoroutineAndWait("job", "child"), job.sleep("1s")]);
      yield* job.sleep("1s");
      yield* job.invokeCoroutineAndWait("job", "child", { priority: 0.5 });
    });
    const id = await world.submit("job");
    await world.advance("1m");
    expect((await rowsOf(world, id)).filter((row) => row.startsWith("child"))).toEqual([
      "child job cancelled 1",
      "child job failed 2",
    ]);
  });

  it("shows a pause and a cancel, and leaves nothing open", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.sleep("1h");
    });
    const id = await world.submit("job");
    for (const message of ["pause", "resume", "cancel"]) {
      await world.advance("1s");
      await world.control(id, message);
    }
    expect(await rowsOf(world, id)).toEqual([
      "sleep sleep cancelled 3",
      "pause Paused paused 2",
      "cancel Cancelled cancelled 3",
    ]);
  });

  it("marks what a retry kept, and offers the steps to go on from", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.invokeTaskAndWait("first", () => 1);
      yield* job.invokeTaskAndWait("second", failsAtFirst(1), { retry: { attempts: 1 } });
    });
    const id = await world.submit("job");
    await world.advance("1m");
    const { rows, stepNames } = await timelineOf(world, await world.retry(id));
    expect(rows.filter(({ kind }) => kind === "task").map(({ name, isKept }) => [name, isKept])).toEqual([
      ["first", true],
      ["second", false],
    ]);
    expect([...stepNames]).toEqual(["first", "second"]);
  });

  it("folds a long wait, also one that is not over", async () => {
    const world = await worldOf(function* (_input, job) {
      yield* job.sleep("4s");
      yield* job.sleep("7d");
      yield* job.waitForSignal("go");
    });
    const id = await world.submit("job");
    await world.advance("8d");
    const scale = (await timelineOf(world, id)).scaleTo(world.clock.now());
    expect(scale.folds).toHaveLength(2);
    expect(scale.placeOf(EPOCH + 4000)).toBeCloseTo(2 / 3);
  });
});

describe("a scale", () => {
  it("maps a place back to its instant, inside a fold and outside", () => {
    const scale = new Scale({ start: 0, end: 200_000 }, [
      { start: 1000, end: 90_000 },
      { start: 92_000, end: 199_000 },
    ]);
    for (const instant of [0, 500, 45_000, 91_000, 150_000, 199_500, 200_000]) {
      expect(scale.instantAt(scale.placeOf(instant))).toBeCloseTo(instant);
    }
  });

  it("gives the whole width to a job that has only waited", () => {
    const whole = { start: 0, end: 60_000 };
    expect(new Scale(whole, [whole]).placeOf(60_000)).toBe(1);
  });

  it("stays even where work is much of the time", () => {
    const scale = new Scale({ start: 0, end: 100_000 }, [{ start: 0, end: 50_000 }]);
    expect(scale.placeOf(25_000)).toBe(0.25);
  });
});

it("shows a slow task while it runs, in one row through its attempts, and a crashed one as interrupted", async () => {
  const world = await worldOf(function* (_input, job) {
    yield* job.invokeTaskAndWait("slow", async ({ attempt }) => {
      await new Promise((resolve) => world.clock.after(5000, resolve));
      return failsAtFirst(2)({ attempt });
    });
  });
  // An attempt's duration is real time.
  const now = vi.spyOn(performance, "now").mockImplementation(() => world.clock.now() - EPOCH);
  onTestFinished(() => now.mockRestore());
  const id = await world.submit("job");
  await world.advance("2s");
  expect(await rowsOf(world, id)).toEqual(["task slow running open"]);
  await world.restart();
  await world.advance("9s");
  expect(await rowsOf(world, id)).toEqual(["task slow cancelled 2", "task slow running open"]);
  await world.advance("1m");
  expect(await rowsOf(world, id)).toEqual(["task slow cancelled 2", "task slow succeeded 14"]);
  const { spans } = (await timelineOf(world, id)).rows.at(-1);
  expect(spans.map(({ tone }) => tone)).toEqual(["failed", "waiting", "succeeded"]);
});
