import { expect, test } from "vitest";
import { FORMER_VERSIONS_KEPT } from "#src/model/program.js";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { programWorld } from "../programs/support.js";

const waiter = (says) => `() => [${JSON.stringify(says)}, job.waitForSignal("go")]`;
const code = {
  name: "shared",
  *run(_input, job) {
    return ["code", yield* job.waitForSignal("go")];
  },
};

async function outputAfterSignal(world, id) {
  await world.signal(id, "go", 1);
  return (await world.job(id)).output;
}

test("a job finishes on its own version after an upload, a retirement and a restart", async () => {
  const world = await programWorld();
  await world.put("p", waiter("one"));
  const [waiting, scheduled] = [await world.submit("p"), await world.submit("p", {}, { delay: "1h" })];
  await world.put("p", waiter("two"));
  const second = await world.submit("p");
  await world.retire("p");
  await world.restart({ downtime: "2h" });

  expect(world.node.catalog.names()).toEqual([]);
  expect(await outputAfterSignal(world, waiting)).toEqual(["one", 1]);
  expect(await outputAfterSignal(world, scheduled)).toEqual(["one", 1]);
  expect(await outputAfterSignal(world, second)).toEqual(["two", 1]);
  expect(await world.put("p", waiter("two"))).toMatchObject({ version: 3, isNew: true });
});

test("a retry runs the version that failed", async () => {
  const world = await programWorld();
  await world.put("p", '() => ["one", job.waitForSignal("go", { timeout: "1s" })]');
  const id = await world.submit("p");
  await world.advance("2s");
  await world.put("p", waiter("two"));
  const again = await world.retry(id);
  expect(await outputAfterSignal(world, again)).toEqual(["one", 1]);
  expect((await world.job(again)).version).toBe(1);
});

test("jobs of more versions than a thread keeps wake together, twice, and the snapshot does not grow", async () => {
  const world = await programWorld();
  const ids = [];
  for (let version = 1; version <= FORMER_VERSIONS_KEPT + 6; version++) {
    await world.put("p", `() => { job.sleep("1h"); job.sleep("1h"); return ${version}; }`);
    ids.push(await world.submit("p"));
  }
  expect(JSON.stringify([...world.node.published]).length).toBeLessThan(100);
  await world.advance("3h");
  for (const [index, id] of ids.entries())
    expect(await world.job(id)).toMatchObject({ version: index + 1, output: index + 1 });
});

test("code that takes a program's name gets the new jobs, and neither runs the other's version 1", async () => {
  const world = await programWorld();
  await world.put("shared", waiter("program"));
  const ofProgram = await world.submit("shared");

  await world.restart({ definitions: [code] });
  const [first, second] = [await world.submit("shared"), await world.submit("shared")];
  expect(await outputAfterSignal(world, ofProgram)).toEqual(["program", 1]);
  expect(await outputAfterSignal(world, first)).toEqual(["code", 1]);
  await expect(world.put("shared", "() => 1")).rejects.toMatchObject({ code: "type_conflict" });

  await world.restart({ definitions: [] });
  expect(await outputAfterSignal(world, await world.submit("shared"))).toEqual(["program", 1]);
  await world.signal(second, "go", 1);
  expect(await world.job(second)).toMatchObject({ state: "queued", waitingFor: [{ kind: "codeMissing" }] });
});

test("a schedule takes the current version, and its jobs fail while the program is retired", async () => {
  const world = await programWorld();
  await world.put("p", "() => 1");
  const request = scheduleSchema.parse({ every: "1h", job: { type: "p" } });
  await world.request("putSchedule", {
    name: "s",
    definition: toScheduleDefinition(request, world.node.catalog),
  });
  const next = async () => {
    await world.advance("1h");
    const [{ value }] = await world.read((store) => store.records("schedule"));
    return world.job(JSON.parse(value).lastJob);
  };
  await world.put("p", "() => 2");
  expect(await next()).toMatchObject({ version: 2, output: 2 });
  await world.retire("p");
  expect(await next()).toMatchObject({ state: "failed", startedAt: null, error: { code: "unknown_type" } });
  await world.put("p", "() => 3");
  expect(await next()).toMatchObject({ version: 3, output: 3 });
});

test("a pause outlasts an upload and a restart, and retiring does not set off the jobs that it holds", async () => {
  const world = await programWorld();
  await world.put("p", "() => 1");
  await world.request("pauseType", { name: "p", paused: true });
  await world.put("p", "() => 2");
  await world.restart();
  const id = await world.submit("p");
  await expect(world.retire("p")).rejects.toThrow(/Cancel them, or resume it/);
  expect((await world.job(id)).waitingFor).toMatchObject([{ kind: "typePaused" }]);

  await world.control(id, "cancel");
  await world.retire("p");
  await world.put("p", "() => 3");
  expect((await world.run("p")).output).toBe(3);
});

test("an upload or a retirement whose commit fails leaves no trace", async () => {
  const world = await programWorld();
  await world.put("kept", "() => 1");
  for (const change of [
    () => world.put("new", "() => 0"),
    () => world.put("kept", "() => 0"),
    () => world.retire("kept"),
  ]) {
    world.beforeCommit = () => {
      throw new Error("The disk is full.");
    };
    await expect(change()).rejects.toMatchObject({ code: "unavailable" });
    world.beforeCommit = () => {};
    world.errors = [];
    await world.advance("1s");
    expect([world.node.catalog.names(), [...world.node.published.keys()]]).toEqual([["kept"], ["kept"]]);
    expect(await world.run("kept")).toMatchObject({ version: 1, output: 1 });
  }
  await world.put("kept", "() => 2");
  expect(await world.run("kept")).toMatchObject({ version: 2, output: 2 });
});

test("a stored program that this release cannot compile pauses its jobs, saying so", async () => {
  const world = await programWorld();
  await world.request("putProgram", { name: "p", source: "() => notYetKnown()", services: {} });
  expect(await world.run("p")).toMatchObject({
    state: "paused",
    waitingFor: [{ kind: "codeChanged", message: expect.stringContaining("notYetKnown") }],
  });
});

test("a schedule's job that was fired while its code was gone runs on a program that takes the name", async () => {
  const world = await programWorld();
  await world.restart({ definitions: [code] });
  const request = scheduleSchema.parse({ job: { type: "shared" }, every: "1m" });
  const definition = toScheduleDefinition(request, world.node.catalog);
  await world.request("putSchedule", { name: "s", definition });
  await world.restart({ definitions: [], downtime: "1m" });
  expect(await world.counts()).toEqual({ queued: 1 });
  await world.put("shared", "() => 1");
  expect(await world.counts()).toEqual({ succeeded: 1 });
});
