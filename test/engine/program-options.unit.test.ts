import { expect, test } from "vitest";
import { scheduleSchema, toScheduleDefinition } from "#src/model/schedule/request.js";
import { programWorld } from "../programs/support.js";

const sourceWith = (options, body = 'job.waitForSignal("go");') =>
  `export const options = ${options};\nexport default function f(n: number = 0) { ${body} return n; }`;

const statesOf = async (world, ids) => {
  const states = [];
  for (const id of ids) states.push((await world.row(id)).state);
  return states;
};

test("a program's limit per key holds across a restart and its retirement, and ends with an upload without it", async () => {
  const world = await programWorld();
  await world.put("p", sourceWith("{ concurrencyPerKey: 1 }"));
  const ids = await world.submitAll([1, 2, 3, 4, 5].map((n) => ({ type: "p", key: "k", input: { n } })));
  await world.restart();
  expect(await statesOf(world, ids)).toEqual(["waiting", "queued", "queued", "queued", "queued"]);

  await world.retire("p");
  await world.signal(ids[0], "go");
  await world.restart();
  await world.signal(ids[1], "go");
  expect(await statesOf(world, ids)).toEqual(["succeeded", "succeeded", "waiting", "queued", "queued"]);
  await expect(world.submit("p")).rejects.toMatchObject({ code: "unknown_type" });

  await world.put("p", sourceWith("{}"));
  expect(await statesOf(world, ids.slice(2))).toEqual(["waiting", "waiting", "waiting"]);
});

test("a program's rate limit holds", async () => {
  const world = await programWorld();
  await world.put("p", sourceWith('{ rateLimit: { limit: 2, per: "1m" } }', ""));
  await world.submitAll(Array(5).fill({ type: "p" }));
  expect(await world.counts()).toEqual({ succeeded: 2, queued: 3 });
  await world.advance("61s");
  expect(await world.counts()).toEqual({ succeeded: 4, queued: 1 });
});

test("a program's schedule keeps its rhythm over an upload, and stops with the program", async () => {
  const world = await programWorld();
  const options = (n) => `{ schedules: { hourly: { every: "1h", input: { n: ${n} } } } }`;
  const lastOutput = async () => {
    const [{ value }] = await world.read((tx) => tx.records("schedule"));
    return (await world.job(JSON.parse(value).lastJob)).output;
  };
  await world.put("p", sourceWith(options(1), ""));
  await world.advance("90m");
  expect(await lastOutput()).toBe(1);
  await world.put("p", sourceWith(options(2), "n *= 10;"));
  await world.restart();
  await world.advance("30m");
  expect(await lastOutput()).toBe(20);
  await expect(world.request("deleteSchedule", { name: "hourly" })).rejects.toThrow(/which is a program/);

  await world.retire("p");
  await world.advance("3h");
  expect(await world.counts()).toEqual({ succeeded: 2 });
});

test("an upload whose schedule is invalid, or has a name that is taken, changes nothing", async () => {
  const world = await programWorld();
  await world.put("p", sourceWith('{ schedules: { own: { every: "1h" } } }'));
  const definition = toScheduleDefinition(
    scheduleSchema.parse({ every: "1h", job: { type: "p" } }),
    world.node.catalog,
  );
  await world.request("putSchedule", { name: "mine", definition });
  const upload = async (schedules) =>
    world.put("q", sourceWith(`{ schedules: { first: { every: "1h" }, ${schedules} } }`));

  await expect(upload('own: { every: "2h" }')).rejects.toThrow(/`own` already. The type `p` declares it/);
  await expect(upload('mine: { every: "2h" }')).rejects.toThrow(/`mine` already. Delete that/);
  await expect(upload('odd: { every: "2h", input: { n: "one" } }')).rejects.toThrow(
    /schedule `odd` is invalid.*n/,
  );
  expect(world.node.catalog.names()).toEqual(["p"]);
  expect((await world.read((tx) => tx.records("schedule"))).map(({ name }) => name)).toEqual(["mine", "own"]);
});
