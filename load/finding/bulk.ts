// What a large bulk retry costs in memory, and what it costs the clients that submit meanwhile.
import { setTimeout as sleep } from "node:timers/promises";
import type { BulkResult, Job } from "../../src/model/wire.js";
import { check, checkTarget, print } from "../harness/report.js";
import { median, perSecond } from "../harness/statistics.js";
import { call, untilStats } from "../support/api.js";
import { sendAllAccepted } from "../support/send-requests.js";
import { startService } from "../support/service.js";
import { memoryMiB } from "../support/usage.js";
import { seed } from "./seed.js";

const SAMPLE_MS = 100;
const ROUNDS = 3;

export async function bulk(store: string, count: number): Promise<void> {
  const now = Date.now();
  const error = { name: "Error", message: "connect ECONNREFUSED 10.0.0.7:5432" };
  await seed(store, count, (n) => ({ type: "empty", at: now - count + n, input: { n }, error }));
  const service = await startService({ store });
  const submissionRate = async (requests: number): Promise<number> => {
    const body = { type: "empty", input: { n: 0 } };
    const { began, ended } = await sendAllAccepted({ url: `${service.url}/jobs`, body, requests });
    return perSecond(requests, ended - began);
  };
  // The first round warms the threads up.
  await submissionRate(Math.ceil(count / 3));
  const requests = Math.ceil(count / 10);

  const began = performance.now();
  const { id } = await call<Job>(`${service.url}/jobs/bulk`, {
    action: "retry",
    filter: { error: "ECONNREFUSED" },
  });
  const read = (): Promise<Job<BulkResult>> => call(`${service.url}/jobs/${id}`);
  // In turns, so that a change in the machine's speed hits both alike.
  const rates = { resume: [] as number[], pause: [] as number[] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const verb of ["pause", "resume"] as const) {
      await call(`${service.url}/jobs/${id}/${verb}`, {});
      rates[verb].push(await submissionRate(requests));
    }
  }
  const [usual, beside] = [median(rates.pause), median(rates.resume)];
  let job = await read();
  check(
    `It had done ${job.progress?.done} when the submissions ended, and was still running`,
    job.finishedAt === null,
  );
  checkTarget(`Submissions go from ${usual} a second while it is paused to ${beside}`, beside / usual, "×", {
    min: 0.5,
  });

  const memory = [memoryMiB(service)];
  for (; job.finishedAt === null; job = await read()) {
    await sleep(SAMPLE_MS);
    memory.push(memoryMiB(service));
  }
  print("The bulk job took", `${((performance.now() - began) / 1000).toFixed(1)} s`);
  const quarter = Math.ceil(memory.length / 4);
  const [early, late] = [median(memory.slice(0, quarter)), median(memory.slice(-quarter))];
  checkTarget(
    `Memory goes from ${early.toFixed(0)} MiB in its first quarter to ${late.toFixed(0)} in its last`,
    late / early,
    "×",
    { max: 1.2 },
  );
  const { jobs } = await untilStats(service.url, ({ jobs }) => jobs.queued + jobs.running === 0);
  const others = Math.ceil(count / 3) + 2 * ROUNDS * requests + 1;
  check("Each job was retried once", job.output?.done === count && jobs.succeeded === others + count);
  await service.stop();
}
