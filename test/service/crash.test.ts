import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { someOf } from "../support/runs.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

const KILL_AFTER_MS = someOf([130, 45, 210, 15, 90], 3);
// So that on a shared store a killed node's jobs are taken over soon.
const env = { STEPWELL_LEASE: "1s" };

test("under kill -9 every accepted job ends, no stored step runs again, and get, list and stats agree", async () => {
  const trace = `${scratchFolder()}/trace`;
  const server = await startServer({ flags: ["--threads", "2"], env });
  const accepted = [];
  for (const ms of KILL_AFTER_MS) {
    const submitters = Array.from({ length: 3 }, async () => {
      for (let count = 0; count < 5; count++, await sleep(15)) {
        const answer = await server
          .post("/jobs", { type: "family", input: { trace, depth: 2 } })
          .catch(() => {});
        if (answer?.status === 202) accepted.push(answer.body.id);
      }
    });
    await server.submit("family", { trace, depth: 2 }).then((id) => accepted.push(id));
    await sleep(ms);
    await server.kill();
    await Promise.all(submitters);
    await server.start();
  }

  for (const id of accepted) expect(await server.ended(id)).toMatchObject({ state: "succeeded", output: 7 });
  await expect
    .poll(async () => (await server.stats()).jobs)
    .toMatchObject({ queued: 0, running: 0, waiting: 0 });
  const { jobs } = (await server.get("/jobs?limit=1000")).body;
  const roots = jobs.filter(({ parentId }) => parentId === null);
  expect([jobs.length, (await server.stats()).jobs.succeeded]).toEqual([roots.length * 7, roots.length * 7]);
  expect(roots.map(({ id }) => id)).toEqual(expect.arrayContaining(accepted));

  const calls = readFileSync(trace, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(" "));
  expect(calls.length, "no kill caught a step in flight").toBeGreaterThan(jobs.length * 3);
  for (const job of jobs) {
    expect(await server.job(job.id)).toEqual(job);
    const own = calls.filter(([id]) => id === job.id);
    // A step's stored result is that of its last call, and no call of it follows one of the next step.
    expect(own.map(([, name, attempt]) => name + attempt).join("")).toMatch(/^(a1)+(b1)+(c1)+$/);
    const stored = (await server.events(job.id))
      .filter(({ data }) => data.kind === "task")
      .map(({ data }) => data.result);
    expect(stored).toEqual(["a", "b", "c"].map((step) => own.findLast(([, name]) => name === step)[3]));
  }
}, 120_000);
