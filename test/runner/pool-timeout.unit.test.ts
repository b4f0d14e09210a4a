import { existsSync, writeFileSync } from "node:fs";
import { threadId } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { TaskPool } from "#src/concurrency/index.js";
import { loadCatalog } from "#src/loader/load-catalog.js";
import { Runner } from "#src/runner/runner.js";
import { SkippingClock } from "#src/testing/skipping-clock.js";
import { scratchFolder } from "../support/scratch.js";

const entryPoint = new URL("../../dist/src/service/threads/pool-main.js", import.meta.url);

// On a thread of the pool, the module loads only once the file `loaded` exists beside it.
const module = `
import { existsSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { threadId } from "node:worker_threads";
if (threadId !== ${threadId}) {
  writeFileSync(new URL("loading", import.meta.url), "");
  while (!existsSync(new URL("loaded", import.meta.url))) await setTimeout(5);
}
export default {
  name: "job",
  tasks: { forever: () => new Promise(() => setInterval(() => {}, 1000)) },
  *run(_input, job) {
    yield* job.invokeAsTaskAndWait("forever", null, { timeout: "1m", retry: { attempts: 1 } });
  },
};`;

test("a pool task's timeout starts with the task, not while it waits for a thread or for its module", async () => {
  const folder = scratchFolder({ "job.mjs": module });
  const catalog = await loadCatalog([`${folder}/job.mjs`]);
  const clock = new SkippingClock(0);
  const pool = new TaskPool({ threads: 1 });
  onTestFinished(() => pool.close());
  const endedAt = [];
  let tell;
  const channel = {
    send: ({ kind, outcome }) => kind === "ended" && endedAt.push([clock.now(), JSON.parse(outcome).code]),
    listen: (listener) => (tell = listener),
    flush() {},
  };
  new Runner({ catalog, channel, clock, pool: { threads: pool, entryPoint } });
  for (const run of [1, 2])
    tell({ kind: "load", run, id: "id", type: "job", version: 1, input: "null", startedAt: 0 });
  await expect.poll(() => existsSync(`${folder}/loading`)).toBe(true);
  clock.moveTo(600_000);
  expect([clock.nextAlarm, endedAt]).toEqual([Infinity, []]);
  writeFileSync(`${folder}/loaded`, "");

  for (const ended of [1, 2]) {
    // The first alarm notes that the task is slow.
    await expect.poll(() => clock.nextAlarm).toBe(clock.now() + 1000);
    clock.moveTo(clock.nextAlarm);
    expect(clock.nextAlarm).toBe(600_000 + ended * 60_000);
    clock.moveTo(clock.nextAlarm);
    await expect.poll(() => endedAt.length).toBe(ended);
  }
  expect(endedAt).toEqual([
    [660_000, "timeout"],
    [720_000, "timeout"],
  ]);
});
