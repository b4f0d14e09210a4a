import { expect, onTestFinished, test } from "vitest";
import { limits } from "#src/model/limits.js";
import { gate, startWorld, worldOf } from "../support/world.js";

test("a job whose events grow too large to load fails, and points to spawn", async () => {
  // The real limit takes many seconds to fill.
  const { jobSize } = limits;
  limits.jobSize = 2 ** 20;
  onTestFinished(() => void Object.assign(limits, { jobSize }));
  const large = "x".repeat(100_000);
  let stored = 0;
  const world = await worldOf(function* (_input, job) {
    for (; stored < 40; stored++) yield* job.invokeTaskAndWait("download", () => large);
  });
  const { error } = await world.run("job");
  expect(error).toMatchObject({
    code: "too_many_events",
    message: expect.stringMatching(/1 MiB.*job\.spawn/),
  });
  expect(stored).toBeGreaterThanOrEqual(11);
});

test("a job that waits for many signals lists a few, and is woken by any", async () => {
  const names = Array.from({ length: 60 }, (_, n) => `approval ${n}`);
  const world = await worldOf(function* (_input, job) {
    return yield* job.race(names.map((name) => job.waitForSignal(name)));
  });
  const id = await world.submit("job");
  await world.advance("1m");
  expect((await world.job(id)).waitingFor).toHaveLength(20);
  await world.signal(id, "approval 59", "yes");
  expect((await world.job(id)).output).toBe("yes");
});

test("a queued job whose version is gone does not hold up the rest of its key", async () => {
  const first = gate();
  const version = (version) => ({
    name: "job",
    version,
    concurrencyPerKey: 1,
    *run(_input, job) {
      yield* job.invokeTaskAndWait("work", () => first);
    },
  });
  const world = await startWorld([version(1)]);
  await world.request("pauseType", { name: "job", paused: true });
  const stranded = await world.submit("job", null, { key: "k" });
  await world.restart({ definitions: [version(2)] });
  await world.request("pauseType", { name: "job", paused: false });
  const ids = await world.submitAll([1, 2, 3].map(() => ({ type: "job", key: "k" })));
  first.open();
  for (const id of ids) expect((await world.job(id)).state).toBe("succeeded");
  expect((await world.job(stranded)).waitingFor).toMatchObject([{ kind: "codeMissing" }]);
});
