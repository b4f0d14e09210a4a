// Nodes whose code differs. These send no hints, so each learns of the others only when the test has it poll.
import { defineSetup } from "stepwell";
import { expect, test } from "vitest";
import { StepwellError } from "#src/model/errors.js";
import { encodeRefusal } from "#src/model/refusal.js";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { openStore } from "#src/store/open.js";
import { afterThisTest } from "../support/scratch.js";
import { queryStore } from "../support/stores.js";
import { gate, startWorld, World } from "../support/world.js";

/** Starts a further node on the world's store. */
async function join({ location }, definitions) {
  const world = new World(await openStore(location, 3_600_000), definitions, {});
  let left;
  const leave = () => (left ??= world.crash().then(() => world.store.close()));
  afterThisTest(leave);
  await world.boot();
  return Object.assign(world, { leave });
}

async function poll(...worlds) {
  for (const world of worlds) {
    world.node.engine.poll();
    await world.settle();
  }
}

const waiter = (limits) => ({
  name: "job",
  ...limits,
  *run(_input, job) {
    yield* job.waitForSignal("go");
  },
});

test("a node with a higher limit for a key releases the jobs that another has held", async () => {
  const high = await startWorld([waiter({ concurrencyPerKey: 3 })]);
  const low = await join(high, [waiter({ concurrencyPerKey: 1 })]);
  await poll(high);
  await low.request("pauseType", { name: "job", paused: true });
  await low.submitAll(Array(3).fill({ type: "job", key: "k" }));
  await high.request("pauseType", { name: "job", paused: false });
  await low.leave();
  await poll(high);
  expect(await high.counts()).toEqual({ waiting: 3 });
});

test("a key's place is passed on if a node frees it before it has heard of the limit", async () => {
  const unlimited = await startWorld([waiter({})]);
  const first = await unlimited.submit("job", null, { key: "k" });
  const limited = await join(unlimited, [waiter({ concurrencyPerKey: 1 })]);
  await limited.submit("job", null, { key: "k" });
  await unlimited.signal(first, "go");
  await poll(unlimited, limited);
  expect(await limited.counts()).toEqual({ succeeded: 1, waiting: 1 });
});

test("so is the turn of a job that a node cancels before it has heard of the type", async () => {
  const lacking = await startWorld([]);
  const having = await join(lacking, [waiter({ concurrencyPerKey: 1 })]);
  await having.request("pauseType", { name: "job", paused: true });
  const [first] = await having.submitAll(Array(2).fill({ type: "job", key: "k" }));
  await lacking.control(first, "cancel");
  await having.request("pauseType", { name: "job", paused: false });
  await poll(lacking, having);
  expect(await having.counts()).toEqual({ cancelled: 1, waiting: 1 });
});

test("a schedule's job runs if it is fired by a node that has not yet heard of one with its type", async () => {
  const lacking = await startWorld([]);
  const former = await join(lacking, [waiter({})]);
  const request = scheduleSchema.parse({ job: { type: "job" }, every: "1m" });
  const definition = toScheduleDefinition(request, former.node.catalog);
  await former.request("putSchedule", { name: "s", definition });
  await former.leave();
  await poll(lacking);

  const having = await join(lacking, [waiter({})]);
  await lacking.advance("1m");
  await poll(lacking, having);
  expect(await having.counts()).toEqual({ waiting: 1 });
});

test("a job gets its clean-up if it is cancelled on a node that has not yet heard of the one with its code", async () => {
  const lacking = await startWorld([]);
  const cleanedUp = [];
  function* run(_input, job) {
    try {
      yield* job.sleep("1h");
    } finally {
      cleanedUp.push(job.id);
    }
  }
  const having = await join(lacking, [{ name: "job", run }]);
  const id = await having.submit("job");
  await lacking.control(id, "cancel");
  await poll(having);
  expect([await having.counts(), cleanedUp]).toEqual([{ cancelled: 1 }, [id]]);
});

test("a step is not refused for a limit that only a node which has just joined defines", async () => {
  const run = (_input, job) => job.invokeTaskAndWait("call", () => 1, { limits: ["api"] });
  const lacking = await startWorld([{ name: "job", run }]);
  await join(lacking, [defineSetup({ limits: { api: { concurrency: 1 } } })]);
  expect(await lacking.run("job")).toMatchObject({ state: "succeeded", output: 1 });
});

test("a child's retry keeps its version if only a node which has just joined has that", async () => {
  const parent = { name: "parent", run: (_input, job) => job.invokeCoroutineAndWait("child") };
  const child = (version, work) => ({
    name: "child",
    version,
    *run() {
      return work();
    },
  });
  const lacking = await startWorld([parent, child(1, () => JSON.parse("a bug"))]);
  const id = await lacking.submit("parent");
  await lacking.restart({ definitions: [parent, child(2, () => "second")] });
  const having = await join(lacking, [child(1, () => "first")]);
  const retry = await lacking.retry(id);
  await poll(having, lacking);
  expect(await lacking.job(retry)).toMatchObject({ state: "succeeded", output: "first" });
});

test("a suspect stays one if only a node which has just joined has its code", async () => {
  const run = (_input, job) => job.invokeTaskAndWait("work", gate);
  const lacking = await startWorld([{ name: "job", run }], { forgivesDeaths: false });
  const id = await lacking.submit("job");
  for (let death = 0; death < 3; death++) await lacking.restart();
  await lacking.restart({ definitions: [] });
  await join(lacking, [{ name: "job", run }]);
  await lacking.advance("2s");
  expect((await lacking.job(id)).waitingFor).toMatchObject([{ kind: "quarantine" }]);
});

const upload = (world, source) => world.request("putProgram", { name: "job", source, services: {} });

test("a program's schedule is fired by a node that has not yet heard of the program", async () => {
  const late = await startWorld([{ name: "tick", *run() {} }]);
  const schedule = (world, type) => {
    const request = scheduleSchema.parse({ job: { type }, every: "1m" });
    const definition = toScheduleDefinition(request, world.node.catalog);
    return world.request("putSchedule", { name: "s", definition });
  };
  // This sets its alarm.
  await schedule(late, "tick");
  const other = await join(late, []);
  await upload(other, "() => 1");
  await schedule(other, "job");
  await late.advance("1m");
  expect(await late.counts()).toEqual({ succeeded: 1 });
});

/** Commits a submission from SQL, and has the node admit it as it was checked with `version`. Gives how many it took. */
async function admitFromSql(world, version, code?) {
  const [{ id }] = await queryStore(world.location, "SELECT stepwell.submit('job') AS id");
  const job = { id, type: "job", version, input: "null", createdAt: 0 };
  const refusal = code && encodeRefusal(new StepwellError(code, "Refused."));
  return world.request("admitStored", { submissions: [{ job, refusal }] });
}

test.each([
  ["its type", [], "unknown_type"],
  ["the version that it fits", [waiter({})], "invalid_request"],
  ["its newest version", [waiter({})], undefined],
])(
  "a submission from SQL is left to a node that has only just joined with %s",
  async (_what, older, code) => {
    const old = await startWorld(older);
    const newer = await join(old, [waiter({ version: 2 })]);
    expect([await admitFromSql(old, 1, code), await old.counts()]).toEqual([0, {}]);
    await newer.leave();
    expect(await admitFromSql(old, 1, code)).toBe(1);
  },
);

test("one that was checked before the node heard of a program's upload is checked again", async () => {
  const late = await startWorld([]);
  const other = await join(late, []);
  await upload(other, "() => 1");
  expect(await admitFromSql(late, 1, "unknown_type")).toBe(0);
  await upload(other, "() => 2");
  expect(await admitFromSql(late, -1, "invalid_request")).toBe(0);
  expect(await admitFromSql(late, -2)).toBe(1);
  expect(await late.counts()).toEqual({ succeeded: 1 });
});

test("a node that hears of a program's limit late passes on the place that it has freed", async () => {
  const late = await startWorld([]);
  await upload(late, "() => job.waitForSignal('go')");
  const first = await late.submit("job", {}, { key: "k" });
  const other = await join(late, []);
  const source = "() => job.waitForSignal('go', {})";
  await other.request("putProgram", { name: "job", source, services: {}, limits: { concurrencyPerKey: 1 } });
  await other.submit("job", {}, { key: "k" });
  await late.signal(first, "go");
  await poll(late, other);
  expect(await late.counts()).toEqual({ succeeded: 1, waiting: 1 });
});
