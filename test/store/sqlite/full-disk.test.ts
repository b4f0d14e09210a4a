import { execFileSync, spawnSync } from "node:child_process";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { root } from "../../support/paths.js";
import { scratchFolder } from "../../support/scratch.js";
import { startServer } from "../../support/server.js";

// Only Linux has `prlimit` and /dev/full.
describe.runIf(process.platform === "linux")("when the disk is full", () => {
  it("writes get 503 and reads go on, no task is tried in vain, and all recovers without a restart", async () => {
    const folder = scratchFolder({ trace: "" });
    const [store, trace] = [join(folder, "stepwell.db"), join(folder, "trace")];
    const server = await startServer({ store });
    const limitFiles = (bytes) =>
      execFileSync("prlimit", [`--pid=${server.process.pid}`, `--fsize=${bytes}:`]);
    const runs = () => readFileSync(trace, "utf8").match(/long/g)?.length;
    const accepted = [await server.submit("traced", { trace })];
    await expect.poll(runs).toBe(1);

    limitFiles(900_000);
    const submit = () => server.post("/jobs", { type: "echo", input: "x".repeat(100_000) });
    let answer = await submit();
    for (; answer.status === 202; answer = await submit()) accepted.push(answer.body.id);
    expect([answer.status, answer.body.code, answer.headers.get("retry-after")]).toEqual([
      503,
      "unavailable",
      "1",
    ]);

    // Whatever room is left must not pass for a cure.
    const failedCommits = async () => (await server.stats()).counters.failedCommits;
    await expect.poll(failedCommits).toBeGreaterThan((await failedCommits()) + 3);
    expect(runs()).toBe(1);
    expect((await server.get("/ready")).status).toBe(503);
    expect((await server.get("/health")).status).toBe(200);
    expect((await server.get(`/jobs/${accepted[0]}`)).status).toBe(200);

    limitFiles("unlimited");
    await expect.poll(async () => (await server.get("/ready")).status).toBe(200);
    writeFileSync(`${trace}.go`, "");
    expect(await server.ended(accepted[0])).toMatchObject({ state: "succeeded", output: 1 });
    await expect.poll(async () => (await server.stats()).jobs.succeeded).toBe(accepted.length);
  });

  it("a log that cannot be written ends nothing", () => {
    const script = `
      const { createLogger } = await import("${root}dist/src/service/logger.js");
      const logger = await createLogger("info");
      for (const line of [1, 2, 3]) logger.error("No room");
      process.stdout.write("A job's own output");`;
    const stdio = ["ignore", openSync("/dev/full", "w"), "pipe"];
    const { status, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], { stdio });
    expect([status, String(stderr)]).toEqual([0, ""]);
  });
});
