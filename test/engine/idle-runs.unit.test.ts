import { expect, it } from "vitest";
import { gate, startWorld } from "../support/world.js";

/** `listener` stores so many events and then takes signals for ever. `holder` runs a task that does not end. */
async function setUp(settings = {}) {
  const types = {
    *listener({ events, sleep }, job) {
      for (let count = 0; count < events; count++) yield* job.random();
      for (;;) yield* sleep ? job.sleep(sleep) : job.waitForSignal("go");
    },
    *parent(count, job) {
      const start = (index) => job.invokeCoroutineAndWait("sleeper", index < 3 ? `${index + 1}m` : 0);
      return (yield* job.map([...Array(count).keys()], start)).length;
    },
    *sleeper(duration, job) {
      yield* job.sleep(duration);
    },
    *holder(_input, job) {
      yield* job.invokeTaskAndWait("hold", () => gate());
    },
  };
  const definitions = Object.entries(types).map(([name, run]) => ({ name, run }));
  const world = await startWorld(definitions, settings);
  /** Signals the job, and gives how many replays that took. */
  async function replaysToSignal(id) {
    const before = replays();
    await world.signal(id, "go");
    return replays() - before;
  }
  const replays = () => Number(world.meters.counters.replays.value);
  return { world, replays, replaysToSignal };
}

it("a job that is dear to replay stays in memory between signals, and a cheap one does not", async () => {
  const { world, replaysToSignal } = await setUp();
  const dear = await world.submit("listener", { events: 1000 });
  const cheap = await world.submit("listener", { events: 10 });
  for (const duration of ["10s", "10s", "1d"]) {
    await world.advance(duration);
    expect([await replaysToSignal(dear), await replaysToSignal(cheap)]).toEqual([0, 1]);
  }
});

it("it stays through its sleeps too", async () => {
  const { world, replays } = await setUp();
  const id = await world.submit("listener", { events: 1000, sleep: "1m" });
  await world.advance("3m");
  const sleeps = (await world.events(id)).filter(
    ({ event, data }) => event === "step" && data.kind === "sleep",
  );
  expect([sleeps.length, replays()]).toEqual([3, 0]);
});

it("a parent of many children is not replayed when its last ones end", async () => {
  const { world, replays } = await setUp();
  const id = await world.submit("parent", 350);
  await world.advance("4m");
  // Each of the three slow children is replayed after its sleep.
  expect([(await world.job(id)).output, replays()]).toEqual([350, 3]);
});

it("a dear job leaves memory if there is no room for it", async () => {
  const { world, replaysToSignal } = await setUp({ maxLoadedSize: 50_000 });
  const id = await world.submit("listener", { events: 1000 });
  await world.advance("10s");
  expect(await replaysToSignal(id)).toBe(1);
});

it("idle jobs give way at once to one that needs their room, the cheap ones first", async () => {
  const { world, replaysToSignal } = await setUp({ maxLoadedSize: 400_000 });
  const dear = await world.submit("listener", { events: 1000 });
  await world.advance("10s");
  const cheap = await world.submit("listener", { events: 0, padding: "x".repeat(150_000) });

  expect((await world.run("holder", "x".repeat(150_000))).state).toBe("running");
  expect([(await world.row(cheap)).owner, await replaysToSignal(dear)]).toEqual([null, 0]);
  expect((await world.run("holder", "x".repeat(200_000))).state).toBe("running");
  expect((await world.row(dear)).owner).toBe(null);
});
