// Nodes whose code differs. These send no hints, so each learns of the others only when the test has it poll.
import { expect, test } from "vitest";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { openStore } from "#src/store/open.js";
import { afterThisTest } from "../support/scratch.js";
import { startWorld, World } from "../support/world.js";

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
