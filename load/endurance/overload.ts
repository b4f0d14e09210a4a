import { setTimeout as sleep } from "node:timers/promises";
import { request } from "undici";
import { check, checkTarget } from "../harness/report.js";
import { mean } from "../harness/statistics.js";
import { call, untilStats } from "../support/api.js";
import { memoryMiB } from "../support/usage.js";
import { serve } from "./service.js";

const SECONDS = 60;
const CLIENTS = 32;
const BATCH = 10;

/**
 * Checks that an overloaded service refuses jobs with 429, stays responsive and loses none that it accepted.
 * The clients ignore `Retry-After`, and the service can finish 1,000 jobs a second.
 */
export async function overload(): Promise<void> {
  const service = await serve({ flags: ["--concurrency", "200", "--max-queued", "10000"] });
  const body = JSON.stringify(Array(BATCH).fill({ type: "slow", input: "x".repeat(1000) }));
  const end = Date.now() + SECONDS * 1000;
  const jobs = { accepted: 0, refused: 0, failed: 0 };
  const clients = Array.from({ length: CLIENTS }, async () => {
    while (Date.now() < end) {
      const response = await request(`${service.url}/jobs/batch`, { method: "POST", body });
      await response.body.dump();
      const isRefusal = response.statusCode === 429 && response.headers["retry-after"] !== undefined;
      jobs[response.statusCode === 202 ? "accepted" : isRefusal ? "refused" : "failed"] += BATCH;
    }
  });

  const memory: number[] = [];
  let slowestMs = 0;
  for (; Date.now() < end; await sleep(100)) {
    const began = performance.now();
    await call(`${service.url}/health`);
    slowestMs = Math.max(slowestMs, performance.now() - began);
    memory.push(memoryMiB(service));
  }
  await Promise.all(clients);
  const last = await untilStats(service.url, (stats) => stats.jobs.queued + stats.jobs.running === 0);
  await service.stop();

  const quarter = (index: number): number =>
    mean(memory.slice((index * memory.length) / 4, ((index + 1) * memory.length) / 4));
  check(
    `${jobs.refused} jobs got 429, and ${jobs.failed} another refusal`,
    jobs.refused > 0 && jobs.failed === 0,
  );
  check(
    `${last.jobs.succeeded} of the ${jobs.accepted} accepted succeeded`,
    last.jobs.succeeded === jobs.accepted,
  );
  checkTarget("The slowest response of /health took", slowestMs, " ms", { max: 1000 });
  const growth = (quarter(3) / quarter(1) - 1) * 100;
  checkTarget(
    `From the second quarter to the last, memory grows from ${quarter(1).toFixed(0)} MiB by`,
    growth,
    "%",
    { max: 20 },
  );
}
