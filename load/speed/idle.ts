import { setTimeout as sleep } from "node:timers/promises";
import { printTableRow } from "../harness/report.js";
import { call } from "../support/api.js";
import { startService } from "../support/service.js";
import { coreShare, memoryMiB } from "../support/usage.js";

const IDLE_MS = 20_000;

/** Measures the processor time and memory of a service that has run one job and has nothing to do. */
export async function idle(): Promise<void> {
  const service = await startService();
  await call(`${service.url}/jobs?wait=10s`, { type: "empty", input: { n: 1 } });
  // V8 collects garbage for a while after the start.
  await sleep(IDLE_MS);
  const percent = (await coreShare(service, IDLE_MS)) * 100;
  const memory = memoryMiB(service);
  await service.stop();
  const figures = `${percent.toFixed(2)}% of a core, ${memory.toFixed(0)} MiB`;
  printTableRow(["idle", figures, "", "", "", "under 1% and 150 MiB"], percent < 1 && memory < 150);
}
