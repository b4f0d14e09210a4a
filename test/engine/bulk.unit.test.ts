import { describe, expect, it } from "vitest";
import { toBulkJob } from "#src/model/bulk.js";
import { startReceiver } from "../support/receiver.js";
import { gate, startWorld } from "../support/world.js";

/** A world whose tasks fail until `state.isDown` is cleared. `state.runs` has the input of each that got through. */
async function outage(settings = {}) {
  const state = { isDown: true, runs: [] };
  const call = {
    name: "call",
    *run(input, job) {
      const send = () => {
        if (state.isDown) throw new Error(`Call ${input} was refused`);
        state.runs.push(input);
      };
      yield* job.invokeTaskAndWait("send", send, { retry: { attempts: 1 } });
    },
  };
  const parent = {
    name: "parent",
    *run(input, job) {
      yield* job.all([
        job.invokeCoroutineAndWait("call", `${input}a`),
        job.invokeCoroutineAndWait("call", `${input}b`),
      ]);
    },
  };
  const forgiving = {
    name: "forgiving",
    *run(waits, job) {
      try {
        yield* job.invokeCoroutineAndWait("call", "forgiven");
      } catch {
        if (waits) yield* job.waitForSignal("go");
      }
    },
  };
  const approval = {
    name: "approval",
    *run(_input, job) {
      return yield* job.waitForSignal("go");
    },
  };
  const world = await startWorld([call, parent, forgiving, approval], settings);
  const submit = (count, type = "call", fields = {}) =>
    world.submitAll(Array.from({ length: count }, (_, input) => ({ type, input, ...fields })));
  const start = async (action, filter, more = {}) => {
    await world.advance(1);
    const job = toBulkJob({ action, filter, ...more }, { count: 0 }, world.clock.now());
    await world.request("submit", { jobs: [job] });
    return job.id;
  };
  const bulk = async (...given) => (await world.job(await start(...given))).output;
  return { world, state, submit, start, bulk };
}

const FAILED = { state: ["failed"] };
const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

describe("a bulk retry", () => {
  it("retries each match once, and a second one retries none", async () => {
    const { state, submit, bulk } = await outage();
    await submit(230);
    state.isDown = false;
    expect(await bulk("retry", { error: "refused" })).toEqual({ matched: 230, done: 230, skipped: 0 });
    expect(await bulk("retry", { error: "refused" })).toEqual({ matched: 230, done: 0, skipped: 230 });
    expect(sorted(state.runs)).toEqual(upTo(230));
  });

  it("leaves its own retries, though they fail and match", async () => {
    const { world, submit, bulk } = await outage();
    await submit(120);
    expect(await bulk("retry", FAILED)).toEqual({ matched: 120, done: 120, skipped: 0 });
    expect(await world.counts()).toEqual({ failed: 240, succeeded: 1 });
  });

  it("keeps to its rate limit, and to its place and its jobs across restarts", async () => {
    const { world, state, submit, start } = await outage();
    await submit(25);
    state.isDown = false;
    const id = await start("retry", FAILED, { rateLimit: { limit: 10, perMs: 1000 } });
    await world.restart({ downtime: 999 });
    expect(state.runs).toHaveLength(10);
    await world.advance(1);
    expect(await world.job(id)).toMatchObject({ state: "waiting", progress: { done: 20 } });
    await world.restart({ downtime: "1h" });
    expect((await world.job(id)).output).toEqual({ matched: 25, done: 25, skipped: 0 });
    expect(sorted(state.runs)).toEqual(upTo(25));
  });

  it.each(["beforeCommit", "afterCommit"])("counts each job once though commits fail: %s", async (hook) => {
    const { world, state, submit, bulk } = await outage();
    await submit(250);
    state.isDown = false;
    let commits = 0;
    world[hook] = () => {
      if ([2, 6].includes(++commits)) throw new Error("Lost");
    };
    expect(await bulk("retry", FAILED)).toEqual({ matched: 250, done: 250, skipped: 0 });
    expect(sorted(state.runs)).toEqual(upTo(250));
    expect(commits).toBeGreaterThanOrEqual(6);
    world.errors = [];
  });

  it("goes through a child's root, once, unless that lives or has succeeded", async () => {
    const { world, state, submit, bulk } = await outage();
    const [root] = await submit(1, "parent");
    await world.submitAll([false, true].map((input) => ({ type: "forgiving", input })));
    state.isDown = false;
    expect(await bulk("retry", { type: "call" })).toEqual({ matched: 4, done: 1, skipped: 3 });
    expect((await world.job((await world.job(root)).retriedAs)).state).toBe("succeeded");
    expect(state.runs.toSorted()).toEqual(["0a", "0b"]);
  });

  it("does not retry a root again for a second child, when its first retry has failed meanwhile", async () => {
    const { world, submit, start } = await outage();
    await submit(1, "parent");
    const id = await start("retry", { type: "call" }, { rateLimit: { limit: 1, perMs: 1000 } });
    await world.advance("1m");
    expect((await world.job(id)).output).toEqual({ matched: 2, done: 1, skipped: 1 });
  });

  it("does not retry its own retries when it is itself retried", async () => {
    const state = { isDown: false };
    const check = () => {
      if (state.isDown) throw new Error("Down.");
    };
    const child = {
      name: "child",
      *run() {
        throw new Error("No.");
      },
    };
    const parent = {
      name: "parent",
      *run(_input, job) {
        check();
        yield* job.all([job.invokeCoroutineAndWait("child"), job.invokeCoroutineAndWait("child")]);
      },
    };
    const world = await startWorld([child, parent]);
    await world.submit("parent");
    state.isDown = true;
    await world.advance(1);
    const order = { action: "retry", filter: { type: "child" }, rateLimit: { limit: 1, perMs: 1000 } };
    const first = toBulkJob(order, { count: 2 }, world.clock.now());
    await world.request("submit", { jobs: [first] });
    await world.advance(10);
    await world.control(first.id, "cancel");
    const second = await world.retry(first.id);
    await world.advance("1m");
    expect((await world.job(second)).output).toEqual({ matched: 2, done: 1, skipped: 1 });
  });

  it("skips a job whose unique key is taken, also by one of its own retries", async () => {
    const { world, bulk } = await outage();
    for (const input of [1, 2]) await world.submit("call", input, { unique: { key: "k" } });
    await world.request("pauseType", { name: "call", paused: true });
    expect(await bulk("retry", FAILED)).toEqual({ matched: 2, done: 1, skipped: 1 });
  });

  it("waits for room in the queue, and says so", async () => {
    const { world, state, submit, start } = await outage({ maxQueued: 16 });
    for (let round = 0; round < 3; round++) await submit(10);
    state.isDown = false;
    await world.request("pauseType", { name: "call", paused: true });
    const id = await start("retry", FAILED);
    expect((await world.job(id)).waitingFor).toMatchObject([{ kind: "capacity", name: "call" }]);
    expect((await world.counts()).queued).toBe(12);
    await world.request("pauseType", { name: "call", paused: false });
    await world.advance("5s");
    expect((await world.job(id)).output).toEqual({ matched: 30, done: 30, skipped: 0 });
  });

  it("can be cancelled, and is then taken up only by a retry of its own", async () => {
    const { world, submit, start, bulk } = await outage();
    await submit(3);
    const id = await start("delete", FAILED, { rateLimit: { limit: 1, perMs: 1000 } });
    await world.control(id, "cancel");
    expect(await bulk("retry", { state: ["cancelled"] })).toEqual({ matched: 1, done: 0, skipped: 1 });
    await submit(1);
    const retry = await world.retry(id);
    await world.advance("1m");
    expect((await world.job(retry)).output).toEqual({ matched: 3, done: 3, skipped: 0 });
    expect((await world.counts()).failed).toBe(1);
  });
});

it("the other actions do what their routes do, and skip the jobs that they do not apply to", async () => {
  const { world, submit, bulk } = await outage();
  const [waiting] = await submit(2, "approval");
  await submit(3, "approval", { delay: "1h" });
  const all = { type: "approval" };
  const done = async (...given) => (await bulk(...given)).done;
  expect(await bulk("run-now", all)).toEqual({ matched: 5, done: 3, skipped: 2 });
  expect([await done("resume", all), await done("pause", all), await done("pause", all)]).toEqual([0, 5, 0]);
  expect(await done("resume", { waitingFor: "resume" })).toBe(5);
  expect(await done("signal", { text: "0" }, { name: "go", body: { ok: true } })).toBe(2);
  expect((await world.job(waiting)).output).toEqual({ ok: true });
  expect(await bulk("delete", all)).toEqual({ matched: 5, done: 2, skipped: 3 });
  expect([await done("cancel", all), await done("signal", all, { name: "go" })]).toEqual([3, 0]);
  expect(await world.counts()).toMatchObject({ cancelled: 3 });
});

it.each(["running", "paused"])(
  "a bulk `run-now` ends the back-off of a %s job, as the single one does",
  async (state) => {
    const other = gate();
    const attempts = [];
    function* run(name, job) {
      function flaky({ attempt }) {
        attempts.push(`${name} ${attempt}`);
        if (attempt === 1) throw new Error("Down.");
      }
      yield* job.all([
        job.invokeTaskAndWait("flaky", flaky, { retry: { delay: "1h" } }),
        job.invokeTaskAndWait("other", () => (state === "running" ? other : null)),
      ]);
    }
    const world = await startWorld([{ name: "job", run }]);
    const ids = await world.submitAll(["single", "bulk"].map((input) => ({ type: "job", input })));
    if (state === "paused") for (const id of ids) await world.control(id, "pause");
    expect(await world.counts()).toEqual({ [state]: 2 });

    await world.control(ids[0], "runNow");
    const job = toBulkJob({ action: "run-now", filter: { id: [ids[1]] } }, { count: 1 }, world.clock.now());
    await world.request("submit", { jobs: [job] });
    for (const id of ids) await world.control(id, "resume");
    expect((await world.job(job.id)).output).toEqual({ matched: 1, done: 1, skipped: 0 });
    expect(attempts.sort()).toEqual(["bulk 1", "bulk 2", "single 1", "single 2"]);
    other.open();
  },
);

it("a bulk action finds jobs by a wait that follows from their type", async () => {
  const { world, submit, bulk } = await outage();
  await submit(1, "approval");
  await world.request("pauseType", { name: "approval", paused: true });
  await submit(2, "approval");
  expect(await bulk("cancel", { waitingFor: "typePaused" })).toEqual({ matched: 2, done: 2, skipped: 0 });
});

it("a bulk delete leaves a job that ends in the same commit until that end is out", async () => {
  const output = "x".repeat(100_000);
  const sleeper = {
    name: "sleeper",
    *run(ms, job) {
      yield* job.sleep(ms);
      return output;
    },
  };
  const world = await startWorld([sleeper], { webhooks: { allowHosts: ["127.0.0.1"] } });
  const receiver = await startReceiver((_request, response) => response.end());
  await world.submit("sleeper", 1000, { webhook: receiver.url });
  await world.submit("sleeper", 0);
  // The second action's scan writes the first one's deletion.
  for (let count = 0; count < 2; count++) await world.submit("sleeper", 0, { delay: "1h" });
  const jobs = [
    { action: "delete", filter: { type: "sleeper", state: ["succeeded", "waiting"] } },
    { action: "cancel", filter: { state: ["scheduled"] } },
  ].map((order) =>
    toBulkJob({ ...order, rateLimit: { limit: 1, perMs: 1000 } }, { count: 2 }, world.clock.now()),
  );
  await world.request("submit", { jobs });
  await world.advance("2s");
  await expect.poll(() => receiver.requests.length, { interval: 2 }).toBe(1);
  expect(JSON.parse(receiver.requests[0].body).output === output).toBe(true);
  // On PostgreSQL the scan falls between the two states that the filter names.
  const matched = world.store.isShared ? 1 : 2;
  expect((await world.job(jobs[0].id)).output).toEqual({ matched, done: matched, skipped: 0 });
});
