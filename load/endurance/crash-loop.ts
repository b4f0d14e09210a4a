import { setTimeout as sleep } from "node:timers/promises";
import type { Stats } from "../../src/model/stats.js";
import { check } from "../harness/report.js";
import { call } from "../support/api.js";
import { newStore, type ServerProcess } from "../support/service.js";
import { serve } from "./service.js";

const MAX_CRASHES = 15;
const TIMEOUT_MS = 600_000;

/**
 * Checks that a job that aborts the process whenever it runs fails in the end, and that other jobs succeed
 * meanwhile. It restarts the service after each crash, as a supervisor would.
 */
export async function crashLoop(): Promise<void> {
  const store = newStore();
  const start = (): Promise<ServerProcess> => serve({ store, nodeFlags: ["--max-old-space-size=128"] });
  let service = await start();
  const batch = [{ type: "huge-array" }, ...Array(5).fill({ type: "slow" })];
  const [crashingJob] = (await call<{ ids: string[] }>(`${service.url}/jobs/batch`, batch)).ids;

  let crashes = 0;
  let jobs: Stats["jobs"] | undefined;
  let endedMeanwhile = 0;
  for (const end = Date.now() + TIMEOUT_MS; crashes < MAX_CRASHES && Date.now() < end; await sleep(50)) {
    if (service.process.signalCode !== null) {
      crashes++;
      service = await start();
    }
    // A request fails when the process dies while handling it.
    jobs = (await call<Stats>(`${service.url}/stats`).catch(() => undefined))?.jobs;
    if (jobs?.failed === 0) {
      endedMeanwhile = jobs.succeeded;
      await call(`${service.url}/jobs`, { type: "slow" }).catch(() => {});
    } else if (jobs && jobs.queued + jobs.running === 0) break;
  }
  const { error } = await call<{ error: { code: string } | null }>(`${service.url}/jobs/${crashingJob}`);
  await service.stop();
  check(
    `After ${crashes} crashes the crashing job failed with ${error?.code}`,
    error?.code === "process_died",
  );
  check(
    `${endedMeanwhile} jobs succeeded meanwhile, and in the end ${jobs?.failed} failed and ${jobs?.running} ran`,
    jobs?.failed === 1 && jobs.running === 0 && endedMeanwhile > 0,
  );
}
