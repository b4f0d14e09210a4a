import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

const MODULE = `
  import { appendFileSync, existsSync } from "node:fs";
  import { setTimeout as sleep } from "node:timers/promises";
  import { isMainThread } from "node:worker_threads";
  const file = (name) => new URL(name, import.meta.url);
  const until = async (name) => { while (!existsSync(file(name))) await sleep(10); };

  if (isMainThread) await until("loaded");
  export default {
    name: "slow",
    *run(_input, job) {
      yield* job.invokeTaskAndWait("work", () => (appendFileSync(file("trace"), "run "), until("done")));
    },
  };`;

test("while a job module is still loading on any thread, nothing runs and the service is not ready", async () => {
  const jobs = scratchFolder({ "slow.ts": MODULE, loaded: "", trace: "" });
  const trace = () => readFileSync(join(jobs, "trace"), "utf8");
  const server = await startServer({ jobs });
  const id = await server.submit("slow");
  await expect.poll(trace).toBe("run ");
  await server.kill();

  rmSync(join(jobs, "loaded"));
  writeFileSync(join(jobs, "done"), "");
  await server.launch().listening();
  const held = server.ended(id);
  // Nothing marks the moment by which it would wrongly have run; the other threads load in well under this.
  for (const end = Date.now() + 1500; Date.now() < end; await new Promise((go) => setTimeout(go, 100))) {
    expect([(await server.get("/ready")).status, (await server.get("/health")).status]).toEqual([503, 200]);
  }
  expect(trace()).toBe("run ");

  writeFileSync(join(jobs, "loaded"), "");
  expect(await held).toMatchObject({ state: "succeeded" });
  expect([(await server.get("/ready")).status, trace()]).toEqual([200, "run run "]);
});

test.each([
  ["hangs", "while (existsSync(broken)) await sleep(10);", /still loading the job modules/],
  ["throws", 'if (existsSync(broken)) throw new Error("no database");', /could not start/],
])(
  "when a dead thread's replacement %s in a module, the service says so and is not ready",
  async (_how, code, logged) => {
    const jobs = scratchFolder({
      "exits.mjs": `
      import { existsSync } from "node:fs";
      import { setTimeout as sleep } from "node:timers/promises";
      const broken = new URL("broken", import.meta.url);
      ${code}
      export default { name: "exits", *run() { process.exit(1); } };`,
    });
    const server = await startServer({ jobs, flags: ["--threads", "1", "--block-limit", "1s"] });
    const ready = async () => (await server.get("/ready")).status;
    writeFileSync(join(jobs, "broken"), "");
    const id = await server.submit("exits");
    await server.printed(logged);
    expect(await ready()).toBe(503);

    rmSync(join(jobs, "broken"));
    expect((await server.ended(id)).state).toBe("failed");
    await expect.poll(ready).toBe(200);
  },
);
