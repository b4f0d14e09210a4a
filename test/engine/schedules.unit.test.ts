import { expect, test } from "vitest";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { parseDuration } from "#src/model/time.js";
import { EPOCH, startWorld } from "../support/world.js";

async function scheduling() {
  const fired = [];
  const tick = {
    name: "tick",
    *run(input, job) {
      yield* job.invokeTaskAndWait("note", () => fired.push(world.clock.now()));
      if (input?.lasts) yield* job.sleep(input.lasts);
    },
  };
  const world = await startWorld([tick]);
  const put = (request) => {
    const parsed = scheduleSchema.parse({ job: { type: "tick" }, ...request });
    return world.request("putSchedule", {
      name: "s",
      definition: toScheduleDefinition(parsed, world.node.catalog),
    });
  };
  const minutes = () => fired.map((time) => (time - EPOCH) / 60_000);
  return { world, tick, put, fired, minutes };
}

test("a schedule fires on time across restarts, until it is deleted", async () => {
  const { world, put, minutes } = await scheduling();
  await put({ every: "10m" });
  await world.advance("25m");
  await world.restart();
  await world.advance("10m");
  await world.request("deleteSchedule", { name: "s" });
  await world.advance("1h");
  expect(minutes()).toEqual([10, 20, 30]);
});

test("after downtime or a jump of the clock it fires once, and keeps its rhythm", async () => {
  const { world, put, minutes } = await scheduling();
  await put({ cron: "*/10 * * * *" });
  await world.restart({ downtime: "95m" });
  await world.advance("5m");
  world.clock.moveTo(world.clock.now() + parseDuration("102m"));
  await world.advance("8m");
  expect(minutes()).toEqual([95, 100, 202, 210]);
});

test("putting it again keeps its timing, unless the timing has changed", async () => {
  const { world, put, minutes } = await scheduling();
  await put({ every: "10m" });
  await world.advance("7m");
  await put({ every: "PT10M", job: { type: "tick", tags: ["new"] } });
  await world.advance("7m");
  await put({ every: "5m" });
  await world.advance("7m");
  expect(minutes()).toEqual([10, 19]);
});

test.each([
  ["skip", [10, 40]],
  ["allow", [10, 20, 30, 40]],
])("with overlap %s, a job that lasts 25 minutes starts at %j", async (overlap, expected) => {
  const { world, put, minutes } = await scheduling();
  await put({ every: "10m", overlap, job: { type: "tick", input: { lasts: "25m" } } });
  await world.advance("45m");
  expect(minutes()).toEqual(expected);
});

test("each firing takes the highest version, and the submission's delay", async () => {
  const { world, tick, put, minutes } = await scheduling();
  await put({ every: "10m", job: { type: "tick", delay: "1m" } });
  await world.restart({ definitions: [{ ...tick, version: 2 }] });
  await world.advance("15m");
  expect(minutes()).toEqual([11]);
});

test("in the night when New York's clocks go back, a restart in the repeated hour fires nothing twice", async () => {
  const { world, put, fired } = await scheduling();
  world.clock.moveTo(Date.parse("2030-11-03T04:00Z"));
  await put({ cron: "30 1 * * *", timezone: "America/New_York" });
  await world.advance("130m");
  await world.restart();
  await world.advance("25h");
  expect(fired).toEqual([Date.parse("2030-11-03T05:30Z"), Date.parse("2030-11-04T06:30Z")]);
});

test.each([
  ["is put back", (world) => world.node.engine.removeExpiredJobs()],
  ["is put back while no commit is due", (world) => world.node.engine.checkClock()],
  ["is put back while the service is down", (world) => world.restart()],
])("a schedule goes on firing when a clock that had jumped an hour ahead %s", async (_case, notice) => {
  const { world, fired, put } = await scheduling();
  await put({ every: "1s" });
  world.clock.moveTo(EPOCH + 3_600_000);
  await world.settle();
  world.clock.setBack(3_600_000);
  await notice(world);
  await world.advance("3s");
  expect(fired.slice(1)).toEqual([1000, 2000, 3000].map((ms) => EPOCH + ms));
});

test("a schedule does not fire a time again when the clock is put back to just before it", async () => {
  const { world, fired, put } = await scheduling();
  await put({ cron: "0 3 * * *" });
  await world.advance("3h");
  world.clock.setBack(60_000);
  world.node.engine.removeExpiredJobs();
  await world.advance("1h");
  expect(fired).toHaveLength(1);
});

test("a job that is fired while no node has its type says so, and runs on the version that comes back", async () => {
  const { world, put } = await scheduling();
  const [tick] = world.definitions;
  await put({ every: "1m" });
  await world.restart({ definitions: [] });
  await world.advance("5m");
  const [{ value }] = await world.read((tx) => tx.records("schedule"));
  const { lastJob } = JSON.parse(value);
  expect(await world.job(lastJob)).toMatchObject({ state: "queued", waitingFor: [{ kind: "codeMissing" }] });

  await world.restart({ definitions: [{ ...tick, version: 2 }] });
  expect(await world.job(lastJob)).toMatchObject({ state: "succeeded", version: 2 });
  await world.advance("1m");
  expect(await world.read((tx) => tx.counts())).toEqual([
    { type: "tick", version: 2, state: "succeeded", count: 2 },
  ]);
});

test("checking a clock that has not been set back makes no commit", async () => {
  const world = await startWorld([]);
  let commits = 0;
  await world.settle();
  world.beforeCommit = () => commits++;
  world.node.engine.checkClock();
  await world.settle();
  expect(commits).toBe(0);
});
