import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Stats } from "../../src/model/stats.js";
import { check, checkMax } from "../support/command-line.js";
import { perSecond, sendRequests } from "../support/send-requests.js";
import { call, memoryMiB, type ServerProcess, submitMany, untilStats } from "../support/service.js";
import { newStore, serve } from "./service.js";

const FINISHED = 500_000;
const QUEUED = 400_000;
const MEASURED = 40_000;
const WAVES = 10;
const WAVE = 5000;

const untilAllRan = ({ url }: ServerProcess, parked = 0): Promise<Stats> =>
  untilStats(url, ({ jobs }) => jobs.running === 0 && jobs.queued === parked, 600_000);

async function finishedPerSecond(service: ServerProcess, parked = 0): Promise<number> {
  const sendOptions = { url: `${service.url}/jobs`, body: { type: "empty" } };
  await sendRequests({ ...sendOptions, requests: MEASURED / 4 });
  const { began, accepted } = await sendRequests({ ...sendOptions, requests: MEASURED });
  await untilAllRan(service, parked);
  return perSecond(accepted, Date.now() - began);
}

/** A large store, from which retention removes jobs as fast as they once came. */
export async function growth(): Promise<void> {
  const store = newStore();
  let service = await serve([], store);
  await call(`${service.url}/types/parked/pause`, {});
  await submitMany(service, QUEUED, () => ({ type: "parked" }));
  const firstEnd = Date.now();
  await submitMany(service, FINISHED, () => ({ type: "empty" }));
  await untilAllRan(service, QUEUED);
  await service.stop();

  service = await serve();
  const usual = await finishedPerSecond(service);
  await service.stop();

  service = await serve(["--retain", `${Date.now() - firstEnd}ms`], store);
  const rate = await finishedPerSecond(service, QUEUED);
  const { jobs, counters } = await call<Stats>(`${service.url}/stats`);
  await service.stop();
  const removed = FINISHED + counters.succeeded - jobs.succeeded;
  check(
    `Retention removed ${removed} jobs meanwhile, and none that was queued`,
    removed > 0 && jobs.queued === QUEUED,
  );
  checkMax(
    `At ${rate} jobs a second against an empty store's ${usual}, the large one is slower by`,
    usual / rate,
    "×",
    2,
  );
}

/** Gives what `measure` says after each wave of jobs with results of 4 KB. */
async function afterEachWave(service: ServerProcess, measure: () => Promise<number>): Promise<number[]> {
  const values: number[] = [];
  while (values.length < WAVES) {
    await submitMany(service, WAVE, () => ({ type: "bulky" }));
    await untilAllRan(service);
    values.push(await measure());
  }
  await service.stop();
  return values;
}

function checkStable(what: string, values: number[]): void {
  const growth = ((values.at(-1) ?? 0) / (values[1] ?? 0) - 1) * 100;
  const series = values.map((value) => value.toFixed(0)).join(" ");
  checkMax(
    `${what} after each wave, in MiB: ${series}. From the second to the last it grows`,
    growth,
    "%",
    20,
  );
}

export async function memory(): Promise<void> {
  const service = await serve();
  checkStable("Memory", await afterEachWave(service, () => sleep(1000).then(() => memoryMiB(service))));
}

export async function size(): Promise<void> {
  const store = newStore();
  const service = await serve(["--retain", "3s"], store);
  const sizes = await afterEachWave(service, async () => {
    await untilStats(service.url, ({ jobs }) => jobs.succeeded === 0);
    return statSync(store).size / 2 ** 20;
  });
  checkStable("The file's size", sizes);
}
