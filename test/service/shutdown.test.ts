import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { someOf } from "../support/runs.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

async function inLongStep(grace) {
  const trace = `${scratchFolder({ trace: "" })}/trace`;
  const lines = () => readFileSync(trace, "utf8").split("\n").slice(0, -1);
  // A lease this long would show, were a clean stop to leave the job to a takeover.
  const server = await startServer({ flags: ["--grace", grace], env: { STEPWELL_LEASE: "10m" } });
  const id = await server.submit("traced", { trace });
  await expect.poll(() => lines().length).toBe(2);
  return { server, id, lines, letItEnd: () => writeFileSync(`${trace}.go`, "") };
}

test.each(someOf(["SIGTERM", "SIGINT"]))(
  "%s during a step that outlasts the grace exits with 0, unwinds nothing and uses up no attempt",
  async (signal) => {
    const { server, id, lines, letItEnd } = await inLongStep("200ms");
    const watcher = server.socket(`/jobs/${id}/events`);
    const waiter = server.get(`/jobs/${id}?wait=1h`);
    // A fourth comes once the step has run for a second.
    await expect.poll(() => watcher.frames.length).toBeGreaterThanOrEqual(3);

    expect(await server.kill(signal)).toBe(0);
    expect([await watcher.closed, (await waiter).body.finishedAt]).toEqual([1001, null]);
    const [, long] = lines();
    expect(lines()).toEqual(["before", long]);

    letItEnd();
    await server.start();
    expect((await server.ended(id)).output).toBe(1);
    expect(lines()).toEqual(["before", long, long, "finally"]);
  },
);

test("while it drains, the service is not ready and takes no writes, and a step that ends in time is stored", async () => {
  const { server, id, lines, letItEnd } = await inLongStep("1h");
  const exited = server.kill("SIGTERM");
  await expect.poll(async () => (await server.get("/ready")).status).toBe(503);
  expect((await server.get("/health")).status).toBe(200);
  const refused = await server.post("/jobs", { type: "echo" });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "1"]);

  letItEnd();
  expect(await exited).toBe(0);
  await server.start();
  expect([(await server.job(id)).state, lines().length]).toEqual(["succeeded", 3]);
});

test("a clean stop stores the last seconds of the history", async () => {
  const server = await startServer();
  for (const a of [1, 2]) await server.run("add", { a });
  await server.kill("SIGTERM");
  await server.start();
  const { samples } = (await server.get("/stats/history?from=1h")).body;
  expect(samples.reduce((sum, { succeeded }) => sum + succeeded, 0)).toBe(2);
});
