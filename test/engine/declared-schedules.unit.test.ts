import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Catalog } from "#src/loader/catalog.js";
import { declarationsOf } from "#src/loader/declarations.js";
import { toBackfill } from "#src/model/schedule/backfill.js";
import { markFired } from "#src/model/schedule/history.js";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { toJobType } from "#src/runner/job-type.js";
import { EPOCH, startWorld } from "../support/world.js";

const MINUTE = 60_000;

async function declaring(schedule, fields = {}, settings = {}) {
  const fired = [];
  const tick = (schedules) => ({
    name: "tick",
    schedules,
    ...fields,
    *run(input, job) {
      yield* job.invokeTaskAndWait("note", () => void fired.push(job.scheduledFor.getTime()));
      if (input?.lasts) yield* job.sleep(input.lasts);
    },
  });
  const world = await startWorld([tick({ s: schedule })], settings);
  const deploy = (next?, downtime?) => world.restart({ definitions: [tick(next && { s: next })], downtime });
  const stored = async () => {
    const [record] = await world.read((tx) => tx.records("schedule"));
    return record && JSON.parse(record.value);
  };
  const backfillJob = async (from, to) => toBackfill("s", await stored(), { from, to });
  const backfill = async (from, to) => {
    const job = await backfillJob(from, to);
    await world.request("submit", { jobs: [job] });
    return world.job(job.id);
  };
  const pause = (paused) => world.request("pauseSchedule", { name: "s", paused });
  const minutes = () => fired.map((time) => (time - EPOCH) / MINUTE);
  return { world, tick, fired, minutes, deploy, stored, backfill, backfillJob, pause };
}

const at = (minutes) => EPOCH + minutes * MINUTE;

describe("a declared schedule", () => {
  test("keeps its rhythm through deploys, until its timing changes", async () => {
    const { world, minutes, deploy } = await declaring({ every: "10m" });
    await world.advance("17m");
    await deploy({ every: "10m", input: {} });
    await world.advance("7m");
    await deploy({ every: "5m" });
    await world.advance("7m");
    expect(minutes()).toEqual([10, 20, 29]);
  });

  test("cannot be put or deleted, and its pause outlasts deploys", async () => {
    const { world, minutes, deploy, pause } = await declaring({ every: "10m" });
    const request = scheduleSchema.parse({ every: "1m", job: { type: "tick" } });
    const definition = toScheduleDefinition(request, world.node.catalog);
    for (const refused of [
      world.request("putSchedule", { name: "s", definition }),
      world.request("deleteSchedule", { name: "s" }),
    ])
      await expect(refused).rejects.toMatchObject({ code: "schedule_conflict" });
    await pause(true);
    await deploy({ cron: "*/10 * * * *" }, "25m");
    await world.advance("10m");
    await pause(false);
    await pause(false);
    await world.advance("10m");
    expect(minutes()).toEqual([40]);
  });

  test("stops once nothing declares it, comes back with its state, and is removed after `--retain`", async () => {
    const { world, minutes, deploy, stored } = await declaring(
      { every: "10m" },
      {},
      { retainMs: 60 * MINUTE },
    );
    await world.advance("11m");
    await deploy();
    await world.advance("4m");
    await deploy({ every: "10m" });
    await world.advance("6m");
    await deploy();
    await world.advance("59m");
    await deploy();
    expect(await stored()).toMatchObject({ since: EPOCH });
    await world.advance("2m");
    expect([await stored(), minutes()]).toEqual([undefined, [10, 20]]);
  });

  test("takes over one that was put, with its rhythm", async () => {
    const { world, minutes, deploy } = await declaring({ every: "1h" });
    await deploy();
    const request = scheduleSchema.parse({ every: "10m", job: { type: "tick" } });
    await world.request("putSchedule", {
      name: "s",
      definition: toScheduleDefinition(request, world.node.catalog),
    });
    await deploy(undefined, "4m");
    await deploy({ every: "10m" }, "4m");
    await world.advance("3m");
    expect(minutes()).toEqual([10]);
  });

  test("stops the start if two types declare it, or if it is invalid", () => {
    const type = (name, schedule, more = {}) => ({ name, schedules: { s: schedule }, *run() {}, ...more });
    const declaredIn = (types) => declarationsOf(new Catalog(types.map((each) => toJobType(each)))).schedules;
    const daily = { cron: "@daily" };
    expect(() => declaredIn([type("a", daily), type("b", daily)])).toThrow(
      "Cannot load the schedule `s` of the job type `b`: the job type `a` declares it too.",
    );
    expect(() => declaredIn([type("a", daily, { input: z.object({ to: z.string() }) })])).toThrow(
      "`input.to`",
    );
    expect(declaredIn([type("a", daily), type("a", daily, { version: 2 })])).toHaveLength(1);
  });

  test("passes through its type's unique key, and a refusal shows as a failed job", async () => {
    const schedule = { every: "10m", overlap: "allow", input: { lasts: "25m" } };
    const merging = await declaring(schedule, { unique: { key: () => "k" } });
    await merging.world.advance("41m");
    expect(merging.minutes()).toEqual([10, 40]);
    const refusing = await declaring(schedule, { unique: { key: () => "k", onConflict: "reject" } });
    await refusing.world.advance("21m");
    const refusal = await refusing.world.job((await refusing.stored()).lastJob);
    expect(refusal).toMatchObject({
      state: "failed",
      error: { code: "duplicate" },
      scheduledFor: "2030-01-01T00:20:00.000Z",
    });
  });
});

test("a trigger fires whatever the pause and `overlap`, and hides no earlier job from `skip`", async () => {
  const { world, minutes, deploy, pause } = await declaring({ every: "10m", input: { lasts: "25m" } });
  await world.advance("12m");
  await deploy({ every: "10m" });
  await pause(true);
  const trigger = () =>
    world.request("triggerSchedule", { name: "s", idempotency: { key: "once", fingerprint: "" } });
  expect((await trigger()).id).toBe((await trigger()).id);
  await pause(false);
  await world.advance("30m");
  expect(minutes()).toEqual([10, 12, 40]);
});

describe("a backfill", () => {
  test("fires what a pause, a skip and an outage left out, and what came before the schedule", async () => {
    const { world, minutes, deploy, backfill, pause } = await declaring({
      every: "10m",
      input: { lasts: "15m" },
    });
    await world.advance("46m");
    await deploy({ every: "10m" }, "25m");
    await pause(true);
    await world.advance("10m");
    expect(minutes()).toEqual([10, 30, 50]);
    expect(await backfill(at(-10), at(80))).toMatchObject({
      type: "stepwell:backfill",
      output: { fired: 7, skipped: 3 },
      progress: { done: 10, total: 10 },
    });
    expect(minutes().slice(3)).toEqual([-10, 0, 20, 40, 60, 70, 80]);
  });

  test("repeats nothing whose job has expired, or that an earlier timing fired, and is not repeated by the schedule", async () => {
    const { world, minutes, deploy, backfill } = await declaring(
      { cron: "*/10 * * * *" },
      {},
      { retainMs: MINUTE },
    );
    await world.advance("25m");
    await deploy({ cron: "*/5 * * * *" });
    world.node.engine.removeExpiredJobs();
    expect(await world.counts()).toEqual({});
    await backfill(at(1), at(30));
    await world.advance("10m");
    expect(minutes()).toEqual([10, 20, 5, 15, 25, 30, 35]);
  });

  test.each([
    [
      "30 2 * * *",
      "2024-03-29T00:00:00Z",
      "2024-04-02T00:00:00Z",
      ["03-29T01:30", "03-30T01:30", "03-31T01:00", "04-01T00:30"],
    ],
    [
      "30 2 * * *",
      "2024-10-26T00:00:00Z",
      "2024-10-29T00:00:00Z",
      ["10-26T00:30", "10-27T00:30", "10-28T01:30"],
    ],
    [
      "30 * * * *",
      "2024-10-26T23:00:00Z",
      "2024-10-27T03:00:00Z",
      ["10-26T23:30", "10-27T00:30", "10-27T01:30", "10-27T02:30"],
    ],
  ])(
    "of %s from %s fires each instant once over the change of the clocks",
    async (cron, from, to, expected) => {
      const { fired, backfill } = await declaring({ cron, timezone: "Europe/Berlin" });
      await backfill(Date.parse(from), Date.parse(from) + 2 * 3_600_000);
      await backfill(Date.parse(from), Date.parse(to));
      expect((await backfill(Date.parse(from), Date.parse(to))).output).toEqual({
        fired: 0,
        skipped: expected.length,
      });
      expect(fired.map((time) => new Date(time).toISOString().slice(5, 16))).toEqual(expected);
    },
  );

  test("fires each instant once, whichever commit the node dies after, beside another backfill", async () => {
    for (let commits = 1; commits <= 5; commits++) {
      const { world, backfillJob } = await declaring({ cron: "*/15 * * * *", timezone: "America/New_York" });
      const range = [Date.parse("2024-11-02T00:00:00Z"), Date.parse("2024-11-05T03:00:00Z")];
      const jobs = [await backfillJob(...range), await backfillJob(range[0] + 50 * 15 * MINUTE, range[1])];
      await world.request("pauseType", { name: "tick", paused: true });
      const died = new Promise((resolve) => {
        let left = commits;
        world.afterCommit = () => --left === 0 && resolve(world.node.kill());
      });
      void world.node.client.request("submit", { jobs });
      await died;
      await world.boot();
      const [one, other] = [(await world.job(jobs[0].id)).output, (await world.job(jobs[1].id)).output];
      expect(one.fired + other.fired).toBe(301);
      const queued = await world.read(async (tx) => {
        const [heads] = await tx.queueHeads([{ queue: "start", type: "tick", version: 1, limit: 1000 }]);
        return tx.readJobs(heads.map(({ id }) => id));
      });
      expect(queued.map(({ options }) => options.scheduledFor).sort()).toEqual(
        Array.from({ length: 301 }, (_, index) => range[0] + index * 15 * MINUTE),
      );
    }
  });

  test("waits for room in the queue, and can be cancelled and retried", async () => {
    const { world, fired, backfill } = await declaring({ every: "1h" }, {}, { maxQueued: 40 });
    await world.request("pauseType", { name: "tick", paused: true });
    const { id, waitingFor } = await backfill(at(-60 * 99), at(0));
    expect([waitingFor[0].kind, await world.counts()]).toEqual(["capacity", { queued: 30, waiting: 1 }]);
    await world.control(id, "cancel");
    await world.request("pauseType", { name: "tick", paused: false });
    expect(fired).toHaveLength(30);
    const retry = await world.retry(id);
    await world.advance("10s");
    expect([(await world.job(retry)).output, new Set(fired).size, fired.length]).toEqual([
      { fired: 100, skipped: 0 },
      100,
      100,
    ]);
  });

  test.each([
    ...["existing", "reject", "replace", "follow"].map((onConflict) => ({
      unique: { key: () => "k", onConflict },
    })),
    { debounce: { key: () => "k", delay: "1m" } },
  ])("gives each instant a job of its own, through a restart, with %j", async (fields) => {
    const schedule = { every: "24h", input: { lasts: "1m" } };
    const { world, minutes, deploy, backfill } = await declaring(schedule, fields);
    const { id } = await backfill(at(-3 * 1440), at(0));
    await world.advance("90s");
    await deploy(schedule);
    await world.advance("30m");
    expect(minutes()).toEqual([-4320, -2880, -1440, 0]);
    expect((await world.job(id)).output).toEqual({ fired: 4, skipped: 0 });
    expect(await world.counts()).toEqual({ succeeded: 5 });
  });

  test.each(["existing", "reject"])("fires an instant that met a unique key with %s", async (onConflict) => {
    const { world, minutes, backfill, pause } = await declaring(
      { every: "10m", overlap: "allow", input: { lasts: "15m" } },
      { unique: { key: () => "k", onConflict } },
    );
    await world.advance("26m");
    await pause(true);
    expect((await backfill(at(10), at(20))).output).toEqual({ fired: 1, skipped: 1 });
    expect(minutes()).toEqual([10, 20]);
  });

  test("states its limits", async () => {
    const { world, backfill } = await declaring({ every: "1m", input: { lasts: "90s" } });
    await expect(backfill(at(-10_000), at(0))).rejects.toThrow(
      "a backfill may have 10000 instants; end this one before 2030-01-01T00:00:00.000Z",
    );
    await expect(backfill(at(1), at(0))).rejects.toThrow("`to`: must not be before `from`");
    const schedule = { timing: { everyMs: MINUTE }, since: world.clock.now() };
    for (let minute = 1; minute <= 1005; minute += 2) markFired(schedule, at(minute), at(minute));
    await expect(toBackfill("s", schedule, { from: at(5), to: at(9) })).rejects.toThrow(
      "must be after 2030-01-01T00:05:00.000Z",
    );
    expect(JSON.parse((await toBackfill("s", schedule, { from: at(6), to: at(9) })).input).instants).toBe(4);
  });
});
