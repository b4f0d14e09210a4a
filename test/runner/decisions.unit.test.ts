// A decision is stored before any of its effects leaves the job.
import { describe, expect, it } from "vitest";
import { gate, startWorld, worldOf } from "../support/world.js";

function* spin(job, rounds) {
  for (let round = 0; round < rounds; round++) yield* job.giveWay();
  return "busy";
}

const sleeper = {
  name: "sleeper",
  *run(_input, job) {
    yield* job.sleep("1h");
  },
};

const namesOf = async (world, id) => (await world.events(id)).map(({ event }) => event);

/** Lets the event loop turn until `isDone`, for a world that does not settle while a branch is busy. */
async function until(isDone) {
  while (!isDone()) await new Promise(setImmediate);
}

describe.each(["pause", "crash"])(
  "a busy branch that has won a race, and goes on busy until a %s",
  (stop) => {
    async function winners(loser, hasTakenEffect) {
      const seen = [];
      let isBusy = true;
      function* run(_input, job) {
        seen.push(yield* job.race([loser(job), spin(job, 100)]));
        while (isBusy) yield* job.giveWay();
      }
      const world = await startWorld([{ name: "job", run }, sleeper]);
      const { client } = world.node;
      const id = await world.submit("job", null, { delay: "1s" });
      world.clock.moveTo(world.clock.now() + 1000);
      await until(() => hasTakenEffect(world));
      if (stop === "pause") {
        await world.control(id, "pause");
        isBusy = false;
        await client.request("sendToJob", { id, message: { kind: "resume" } });
      } else {
        world.node.kill();
        isBusy = false;
        await world.restart();
      }
      expect((await world.job(id)).state).toBe("succeeded");
      return seen;
    }

    it("wins again against the child that it has cancelled", async () => {
      const isCancelled = (world) => world.meters.counters.cancelled.value > 0;
      expect(await winners((job) => job.invokeCoroutineAndWait("sleeper"), isCancelled)).toEqual([
        "busy",
        "busy",
      ]);
    });

    it("wins again against the task that it has aborted, which does not start again", async () => {
      const signals = [];
      const task = (job) =>
        job.invokeTaskAndWait("slow", ({ signal }) => (signals.push(signal) === 1 ? gate() : "task"));
      expect(await winners(task, () => signals[0]?.aborted)).toEqual(["busy", "busy"]);
      expect(signals).toHaveLength(1);
    });
  },
);

describe("the task that loses a race", () => {
  async function lostInOutage() {
    const signals = [];
    const quick = gate();
    const world = await worldOf(function* (_input, job) {
      const slow = job.invokeTaskAndWait("slow", ({ signal }) => signals.push(signal) && gate());
      return yield* job.race([slow, job.invokeTaskAndWait("quick", () => quick)]);
    });
    await world.submit("job");
    world.beforeCommit = () => {
      throw new Error("The connection is cut.");
    };
    quick.open();
    await world.advance("1s");
    expect(world.errors.splice(0)).toHaveLength(1);
    return { world, signal: signals[0] };
  }

  it("is aborted only once the winner's result is stored", async () => {
    const { world, signal } = await lostInOutage();
    expect(signal.aborted).toBe(false);
    world.beforeCommit = () => {};
    await world.advance("1s");
    expect(signal.reason.message).toBe("Another branch has won the race.");
  });

  it("is aborted all the same when the node gives up its jobs", async () => {
    const { world, signal } = await lostInOutage();
    await world.advance("16s");
    expect(signal.aborted).toBe(true);
  });
});

describe("a job that is paused while a task is in flight", () => {
  it("gives a race to the branch that its replay does", async () => {
    const [first, second] = [gate(), gate()];
    const winners = [];
    function* run(_input, job) {
      function* quick() {
        yield* job.invokeTaskAndWait("first", () => first);
        yield* job.log("One more step");
        winners.push("first");
      }
      function* slow() {
        winners.push(yield* job.invokeTaskAndWait("second", () => second));
      }
      yield* job.race([quick, slow, job.invokeCoroutineAndWait("sleeper")]);
      yield* job.sleep("1s");
    }
    const world = await startWorld([{ name: "job", run }, sleeper]);
    const id = await world.submit("job");
    await world.control(id, "pause");
    first.open();
    await world.settle();
    second.open("second");
    await world.settle();
    await world.control(id, "resume");
    expect(winners).toEqual(["first", "first"]);
  });

  it("gets that task's result after a resume, though a busy branch runs beside it", async () => {
    const result = gate();
    let rounds = 0;
    const world = await worldOf(function* (_input, job) {
      function* loop() {
        for (rounds = 0; rounds < 200_000; rounds++) yield* job.giveWay();
        return "the loop ran out";
      }
      const winner = yield* job.race([job.invokeTaskAndWait("slow", () => result), loop]);
      yield* job.log("Decided");
      return winner;
    });
    const id = await world.submit("job", null, { delay: "1s" });
    world.clock.moveTo(world.clock.now() + 1000);
    await until(() => rounds > 10);
    await world.node.client.request("sendToJob", { id, message: { kind: "pause" } });
    await new Promise(setImmediate);
    result.open("task");
    await world.settle();
    expect((await world.job(id)).state).toBe("paused");
    await world.control(id, "resume");
    expect((await world.job(id)).output).toBe("task");
  });
});

it("a busy branch that has won a race wins it again in a retry of the job", async () => {
  const winners = [];
  const world = await worldOf(function* (_input, job) {
    const winner = yield* job.race([job.waitForSignal("stop"), spin(job, 3)]);
    const act = () => winners.push(winner) === 1 && failure;
    yield* job.invokeTaskAndWait("act", act, { retry: { attempts: 1 } });
  });
  const failure = gate();
  const id = await world.submit("job");
  await world.signal(id, "stop");
  failure.fail(new Error("It is broken."));
  await world.settle();
  await world.retry(id);
  expect(winners).toEqual(["busy", "busy"]);
});

it.each([
  ["its loser is a sleep", (job) => [job.sleep("1h"), spin(job, 3)]],
  [
    "an event has shown how far it came",
    (job) => [
      job.invokeCoroutineAndWait("sleeper"),
      function* () {
        yield* spin(job, 3);
        yield* job.now();
      },
    ],
  ],
])("a busy winner stores no checkpoint if %s", async (_when, branches) => {
  function* run(_input, job) {
    yield* job.race(branches(job));
  }
  const world = await startWorld([{ name: "job", run }, sleeper]);
  const names = await namesOf(world, await world.submit("job"));
  expect([names.includes("log"), names.includes("succeeded")]).toEqual([false, true]);
});
