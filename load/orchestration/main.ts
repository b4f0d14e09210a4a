// `npm run bench:orchestration`: what waiting jobs, children and a backlog of one key cost, as they grow.
import { setTimeout as sleep } from "node:timers/promises";
import { checkMax } from "../support/command-line.js";
import { perSecond } from "../support/send-requests.js";
import { call, coreShare, memoryMiB, startService, submitMany, untilStats } from "../support/service.js";

/** Each thread gives back the garbage of a burst by itself, some only after a minute. That is not what sleeping costs. */
const SETTLE_MS = 120_000;

async function sleepers(): Promise<void> {
  const service = await startService();
  const memory: number[] = [];
  for (const total of [100_000, 200_000]) {
    await submitMany(service, 100_000, () => ({ type: "sleeper" }));
    await untilStats(service.url, ({ jobs }) => jobs.waiting === total);
    console.log(
      `Just after job ${total.toLocaleString("en")}, memory is at ${memoryMiB(service).toFixed(0)} MiB.`,
    );
    await sleep(SETTLE_MS);
    memory.push(memoryMiB(service));
  }
  const [before = 0, after = 0] = memory;
  checkMax(
    `From 100,000 to 200,000 sleeping jobs, memory grows from ${before.toFixed(0)} MiB by`,
    after - before,
    " MiB",
    50,
  );

  checkMax("200,000 sleeping jobs use, of one core", (await coreShare(service, 20_000)) * 100, "%", 1);
  await service.stop();
}

async function children(): Promise<void> {
  const service = await startService();
  const time = async (count: number): Promise<number> => {
    const began = performance.now();
    const body = { type: "parent", input: { children: count } };
    const { output } = await call<{ output: unknown }>(`${service.url}/jobs?wait=2m`, body);
    if (output !== count) throw new Error(`A parent of ${count} children gave ${output}.`);
    return performance.now() - began;
  };
  await time(6000);
  const [few, many] = [await time(2000), await time(20_000)];
  checkMax(`2,000 children take ${few.toFixed(0)} ms, and ten times as many take`, many / few, "×", 12);
  await service.stop();
}

async function hotKey(): Promise<void> {
  const rate = async (queued: number): Promise<number> => {
    const service = await startService();
    await call(`${service.url}/types/keyed/pause`, {});
    await submitMany(service, queued, () => ({ type: "keyed", key: "hot" }));
    await call(`${service.url}/types/keyed/resume`, {});
    await untilStats(service.url, ({ jobs }) => jobs.succeeded >= 2000);
    const began = performance.now();
    await untilStats(service.url, ({ jobs }) => jobs.succeeded >= 9000);
    const ms = performance.now() - began;
    await service.stop();
    return perSecond(7000, ms);
  };
  const [small, large] = [await rate(10_000), await rate(100_000)];
  checkMax(
    `A key with 10,000 queued starts ${small} a second; with 100,000 a start takes`,
    small / large,
    "×",
    2,
  );
}

await sleepers();
await children();
await hotKey();
