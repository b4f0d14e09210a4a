import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

const JOBS = `
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { defineJob } from "stepwell";

export default defineJob({
  name: "shell",
  *run({ script, cwd }, job) {
    const call = ({ attempt }) => promisify(execFile)("sh", ["-c", script], { cwd }).then(() => attempt);
    return yield* job.invokeTaskAndWait("shell", call, { retry: { attempts: 1 } });
  },
});`;

test("a signal to the whole process group uses up no attempt of the tasks whose subprocesses it ends", async () => {
  const jobs = scratchFolder({ "jobs.mjs": JOBS });
  const server = await startServer({ jobs, hasOwnGroup: true, flags: ["--stop-delay", "1h"] });
  const cwd = scratchFolder();
  const waits = (name) => `test -e go && exit; echo >> ${name}; while test -d "$PWD"; do sleep 0.1; done`;
  const starts = () =>
    ["killed", "trapped"].map((name) => existsSync(join(cwd, name)) && readFileSync(join(cwd, name)).length);
  const ids = [
    await server.submit("shell", { cwd, script: waits("killed") }),
    await server.submit("shell", { cwd, script: `trap "exit 1" TERM; ${waits("trapped")}` }),
  ];
  await expect.poll(starts).toEqual([1, 1]);

  writeFileSync(join(cwd, "go"), "");
  process.kill(-server.process.pid, "SIGTERM");
  for (const id of ids) expect(await server.ended(id)).toMatchObject({ state: "succeeded", output: 1 });
  // The service is still in its `--stop-delay`, and a task that starts now fails as usual.
  expect(await server.run("shell", { cwd, script: "exit 3" })).toMatchObject({ error: { code: 3 } });

  await server.crash({ flags: [] });
  const other = scratchFolder();
  const id = await server.submit("shell", { cwd: other, script: waits("killed") });
  await expect.poll(() => existsSync(join(other, "killed"))).toBe(true);
  writeFileSync(join(other, "go"), "");
  process.kill(-server.process.pid, "SIGTERM");
  expect(await server.exited).toBe(0);
  await server.start();
  expect(await server.ended(id)).toMatchObject({ state: "succeeded", output: 1 });
});
