import { describe, expect, it } from "vitest";
import { gate, startWorld } from "../support/world.js";

const countingDeaths = { forgivesDeaths: false };

/** Jobs that stay in their task until `done` opens. `running` has the inputs of those that are in it now. */
async function startWithLongTasks(rules = {}, settings = {}) {
  const done = gate();
  const running = new Set();
  const cleanUps = [];
  const long = {
    name: "long",
    retry: { attempts: 1 },
    ...rules,
    *run(input, job) {
      yield* job.invokeTaskAndWait("work", () => {
        running.add(input);
        return input === "culprit" ? gate() : done.then(() => void running.delete(input));
      });
    },
    *onError(error, input, job) {
      yield* job.invokeTaskAndWait("clean up", () => cleanUps.push([input, error.code]));
    },
  };
  const world = await startWorld([long, { name: "quick", *run() {} }], { ...countingDeaths, ...settings });
  const die = async (times = 1) => {
    for (let death = 0; death < times; death++) {
      running.clear();
      await world.restart();
    }
  };
  /** Time passes, and the process dies whenever the culprit runs. Gives the number of deaths. */
  const endure = async (culprit) => {
    let deaths = 0;
    while (!(await world.job(culprit)).finishedAt && deaths < 20) {
      if (!running.has("culprit")) await world.advance("100ms");
      else {
        await die();
        deaths++;
      }
    }
    return deaths;
  };
  return { world, done, running, cleanUps, die, endure };
}

describe("when the process dies again and again", () => {
  it("fails the job that was running each time, after its onError", async () => {
    const { world, cleanUps, endure } = await startWithLongTasks();
    const id = await world.submit("long", "culprit");
    expect(await endure(id)).toBe(7);
    expect(await world.job(id)).toMatchObject({ state: "failed", error: { code: "process_died" } });
    expect(cleanUps).toEqual([["culprit", "process_died"]]);
    expect(world.errors.splice(0)).toHaveLength(1);
  });

  it("says why a suspect waits, and runs other jobs first", async () => {
    const { world, running, die } = await startWithLongTasks();
    const id = await world.submit("long", "culprit");
    await die(3);
    expect((await world.job(id)).waitingFor).toMatchObject([{ kind: "quarantine" }]);
    expect(await world.run("quick")).toMatchObject({ state: "succeeded" });
    expect(running.size).toBe(0);
    await world.advance("1s");
    expect(await world.job(id)).toMatchObject({ state: "running", waitingFor: null });
    expect(running.size).toBe(1);
  });

  it("finds one culprit among 300 suspects in a few more deaths, and fails no other", async () => {
    const { world, done, die, endure } = await startWithLongTasks();
    const inputs = Array.from({ length: 300 }, (_, index) => (index === 137 ? "culprit" : index));
    const ids = await world.submitAll(inputs.map((input) => ({ type: "long", input })));
    await die(3);
    done.open();
    expect(await endure(ids[137])).toBeLessThanOrEqual(6);
    await world.advance("1 min");
    expect(await world.counts()).toMatchObject({ succeeded: 299, failed: 1 });
    expect(world.errors.splice(0)).toHaveLength(1);
  });

  it("does not convict a suspect of the deaths that it takes to suspect a newcomer", async () => {
    const { world, done, running, die } = await startWithLongTasks();
    const innocent = await world.submit("long", "innocent");
    await die(3);
    await world.submit("long", "culprit");
    for (let death = 0; death < 3; death++) {
      await world.advance("1s");
      expect(running.size).toBe(2);
      await die();
    }
    done.open();
    await world.advance("2s");
    expect(await world.job(innocent)).toMatchObject({ state: "succeeded" });
  });

  it("never suspects a job that stores a step now and then", async () => {
    let step = gate();
    const world = await startWorld(
      [
        {
          name: "steady",
          *run(_input, job) {
            for (let count = 0; count < 5; count++) yield* job.invokeTaskAndWait("work", () => step);
          },
        },
      ],
      countingDeaths,
    );
    const id = await world.submit("steady");
    for (let count = 0; count < 5; count++) {
      await world.restart();
      await world.restart();
      const last = step;
      step = gate();
      last.open();
      await world.settle();
    }
    expect(await world.job(id)).toMatchObject({ state: "succeeded" });
  });

  it("does not take failed commits for deaths", async () => {
    const { world, done } = await startWithLongTasks();
    const id = await world.submit("long", 1);
    for (let failure = 0; failure < 10; failure++) {
      world.beforeCommit = () => {
        throw new Error("The disk is full.");
      };
      await expect(world.submit("quick")).rejects.toMatchObject({ code: "unavailable" });
      // For longer than a lease, so that the node gives up its runs.
      await world.advance("16s");
      world.beforeCommit = () => {};
      await world.advance("5s");
    }
    done.open();
    expect(await world.job(id)).toMatchObject({ state: "succeeded" });
    expect(world.errors.splice(0)).toHaveLength(10);
  });
});

describe("a suspect that waits its turn", () => {
  it("keeps its place under its type's concurrency", async () => {
    const { world, running, die } = await startWithLongTasks({ concurrency: 1 });
    await world.submit("long", 1);
    await world.submit("long", 2);
    await die(3);
    await world.advance("2s");
    expect([...running]).toEqual([1]);
  });

  it("gets the next free slot of a full node, in spite of a backlog", async () => {
    const { world, done, running, die } = await startWithLongTasks({}, { concurrency: 1 });
    const suspect = await world.submit("long", "suspect");
    await die(3);
    const [, last] = await world.submitAll([1, "culprit"].map((input) => ({ type: "long", input })));
    await world.advance("2s");
    expect([...running]).toEqual([1]);
    done.open();
    await world.advance("1s");
    expect(await world.job(suspect)).toMatchObject({ state: "succeeded" });
    expect(await world.job(last)).toMatchObject({ state: "running" });
  });

  it("can be paused and resumed, or cancelled", async () => {
    const { world, done, die } = await startWithLongTasks();
    const [paused, cancelled] = [await world.submit("long", 1), await world.submit("long", 2)];
    await die(3);
    expect(await world.control(paused, "pause")).toMatchObject({ state: "paused" });
    await world.control(cancelled, "cancel");
    await world.control(paused, "resume");
    done.open();
    await world.advance("2s");
    expect(await world.counts()).toMatchObject({ succeeded: 1, cancelled: 1 });
  });

  it("waits for a deploy if its code is removed", async () => {
    const { world, die } = await startWithLongTasks();
    const id = await world.submit("long", 1);
    await die(3);
    await world.restart({ definitions: [] });
    await world.advance("2s");
    expect(await world.job(id)).toMatchObject({ state: "queued", waitingFor: [{ kind: "codeMissing" }] });
  });
});
