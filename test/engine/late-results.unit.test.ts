// What a retry does with the steps that ended after the old job had begun to fail.
import { expect, it } from "vitest";
import { gate, startWorld } from "../support/world.js";

/** The task `ship` fails until `broken` is cleared. A task with a gate ends when that is opened. */
async function shop(run) {
  const calls = [];
  const broken = new Set(["ship"]);
  const gates = { charge: gate(), undo: gate() };
  const taskOf = (job) => (name) => {
    async function work() {
      calls.push(name);
      await gates[name];
      if (broken.has(name)) throw new Error(`${name} is broken`);
      return new Map([[name, calls.length]]);
    }
    return job.invokeTaskAndWait(name, work, { retry: { attempts: 1 } });
  };
  const world = await startWorld([
    { name: "order", run: (_input, job) => run(job, taskOf(job)) },
    {
      name: "receipt",
      *run(_input, job) {
        yield* taskOf(job)("print");
        yield* taskOf(job)("send");
      },
    },
  ]);
  const count = (name) => calls.filter((call) => call === name).length;
  async function open(name) {
    gates[name].open();
    await world.settle();
  }
  return { world, broken, count, open, id: await world.submit("order") };
}

function* shipOrUndo(task) {
  try {
    yield* task("ship");
  } finally {
    yield* task("undo");
  }
}

it("keeps what a parallel branch stored during the failed one's clean-up, through several retries", async () => {
  const seen = [];
  const { world, broken, count, open, id } = await shop(function* (job, task) {
    function* pay() {
      seen.push([yield* task("charge"), yield* job.uuid(), yield* job.spawn("receipt")]);
    }
    yield* job.all([shipOrUndo(task), pay]);
  });
  await open("charge");
  await open("undo");
  await world.retry(id);
  broken.clear();
  expect((await world.job(await world.retry(id))).state).toBe("succeeded");
  expect(["charge", "print", "ship", "undo"].map(count)).toEqual([1, 1, 3, 3]);
  expect(seen).toEqual([seen[0], seen[0], seen[0]]);
});

it("continues a child that such a branch had started, and that failed", async () => {
  const { world, broken, count, open, id } = await shop(function* (job, task) {
    function* pay() {
      yield* task("charge");
      try {
        yield* job.invokeCoroutineAndWait("receipt");
      } catch {
        yield* job.sleep("1h");
      }
    }
    yield* job.all([shipOrUndo(task), pay]);
  });
  broken.add("send");
  await open("charge");
  await open("undo");
  broken.clear();
  expect((await world.job(await world.retry(id))).state).toBe("succeeded");
  expect(["print", "send"].map(count)).toEqual([1, 2]);
});

it.each(["a failure", "a cancel"])(
  "keeps a shielded step that outlasts %s, but not the clean-up",
  async (stop) => {
    const { world, broken, count, open, id } = await shop(function* (job, task) {
      function* pay() {
        try {
          yield* job.shield(task("charge"));
          yield* task("confirm");
        } finally {
          yield* job.shield(task("release"));
        }
      }
      yield* stop === "a cancel" ? pay() : job.all([task("ship"), pay]);
    });
    if (stop === "a cancel") await world.control(id, "cancel");
    await open("charge");
    broken.clear();
    expect((await world.job(await world.retry(id))).state).toBe("succeeded");
    expect(["charge", "confirm", "release"].map(count)).toEqual([1, 1, 2]);
  },
);

it("runs such a step again if `from` names it", async () => {
  const { world, count, open, id } = await shop((job, task) => job.all([shipOrUndo(task), task("charge")]));
  await open("charge");
  await open("undo");
  await world.retry(id, "charge");
  expect(count("charge")).toBe(2);
});

it.each(["a failure", "a cancel"])(
  "does not take a child of the clean-up after %s for one of the job's work",
  async (stop) => {
    const stuck = gate();
    let isBroken = true;
    function* order(_input, job) {
      const notify = (message) => job.race([job.invokeCoroutineAndWait("mail", message), job.sleep("1m")]);
      try {
        yield* job.invokeTaskAndWait("ship", () => isBroken && stuck, { retry: { attempts: 1 } });
      } catch (error) {
        yield* job.shield(notify("sorry"));
        throw error;
      }
      return yield* notify("shipped");
    }
    function* mail(message, job) {
      yield* job.sleep(isBroken ? "1h" : 0);
      return message;
    }
    const world = await startWorld([order, mail].map((run) => ({ name: run.name, run })));
    const id = await world.submit("order");
    if (stop === "a cancel") await world.control(id, "cancel");
    else stuck.fail(new Error("It is broken."));
    await world.advance("2m");
    isBroken = false;
    expect((await world.job(await world.retry(id))).output).toBe("shipped");
  },
);
