// Checks that memory and the size of the store level off under repeated waves of jobs.
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { checkTarget } from "../harness/report.js";
import { submitMany, untilStats } from "../support/api.js";
import { newStore, type ServerProcess } from "../support/service.js";
import { memoryMiB } from "../support/usage.js";
import { serve, untilAllRan } from "./service.js";

const WAVES = 10;
const WAVE = 5000;

/** Runs waves of jobs with results of 4 KB, and returns the value of `measure` after each. */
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
  checkTarget(
    `${what} after each wave, in MiB: ${series}. From the second to the last it grows`,
    growth,
    "%",
    { max: 20 },
  );
}

/** Checks that resident memory stops growing. */
export async function memory(): Promise<void> {
  const service = await serve();
  checkStable("Memory", await afterEachWave(service, () => sleep(1000).then(() => memoryMiB(service))));
}

/** Checks that the store's file stops growing when retention deletes each wave. */
export async function size(): Promise<void> {
  const store = newStore();
  const service = await serve({ flags: ["--retain", "3s"], store });
  const sizes = await afterEachWave(service, async () => {
    await untilStats(service.url, ({ jobs }) => jobs.succeeded === 0);
    return statSync(store).size / 2 ** 20;
  });
  checkStable("The file's size", sizes);
}
