import { setTimeout as sleep } from "node:timers/promises";
import type { Stats } from "../../src/model/stats.js";
import { check } from "../support/command-line.js";
import { call, type ServerProcess, startProcess } from "../support/service.js";
import { newStore } from "./service.js";

const MAX_CRASHES = 15;
const TIMEOUT_MS = 600_000;

/** One job aborts the process whenever it runs. This restarts it, as a supervisor would, and submits other jobs. */
export async function crashLoop(): Promise<void> {
  const store = newStore();
  const serve = [
    "dist/src/cli/main.js",
    "serve",
    "--port",
    "0",
    "--jobs",
    "load/endurance/jobs",
    "--store",
    store,
  ];
  const start = (): Promise<ServerProcess> => startProcess(["--max-old-space-size=128", ...serve]);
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
    // A request fails when the process dies under it.
    jobs = (await call<Stats>(`${service.url}/stats`).catch(() => undefined))?.jobs;
    if (jobs?.failed === 0) {
      endedMeanwhile = jobs.succeeded;
      await call(`${service.url}/jobs`, { type: "slow" }).catch(() => {});
    } else if (jobs && jobs.queued + jobs.running === 0) break;
  }
  const { error } = await call<{ error: { code: string } | null }>(`${service.url}/jobs/${crashingJob}`);
  await service.stop();
  check(`After ${crashes} deaths the culprit failed with ${error?.code}`, error?.code === "process_died");
  check(
    `${endedMeanwhile} jobs succeeded meanwhile, and in the end ${jobs?.failed} failed and ${jobs?.running} ran`,
    jobs?.failed === 1 && jobs.running === 0 && endedMeanwhile > 0,
  );
}
