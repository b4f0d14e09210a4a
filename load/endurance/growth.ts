import type { Stats } from "../../src/model/stats.js";
import { check, checkTarget } from "../harness/report.js";
import { perSecond } from "../harness/statistics.js";
import { call, submitMany } from "../support/api.js";
import { sendRequests } from "../support/send-requests.js";
import { newStore, type ServerProcess } from "../support/service.js";
import { serve, untilAllRan } from "./service.js";

const FINISHED = 500_000;
const QUEUED = 400_000;
const MEASURED = 40_000;

async function finishedPerSecond(service: ServerProcess, parked = 0): Promise<number> {
  const sendOptions = { url: `${service.url}/jobs`, body: { type: "empty" } };
  await sendRequests({ ...sendOptions, requests: MEASURED / 4 });
  const { began, accepted } = await sendRequests({ ...sendOptions, requests: MEASURED });
  await untilAllRan(service, parked);
  return perSecond(accepted, Date.now() - began);
}

/** Compares the throughput of a large store with an empty one, while retention deletes jobs as fast as they came. */
export async function growth(): Promise<void> {
  const store = newStore();
  let service = await serve({ store });
  await call(`${service.url}/types/parked/pause`, {});
  await submitMany(service, QUEUED, () => ({ type: "parked" }));
  const firstEnd = Date.now();
  await submitMany(service, FINISHED, () => ({ type: "empty" }));
  await untilAllRan(service, QUEUED);
  await service.stop();

  service = await serve();
  const usual = await finishedPerSecond(service);
  await service.stop();

  service = await serve({ flags: ["--retain", `${Date.now() - firstEnd}ms`], store });
  const rate = await finishedPerSecond(service, QUEUED);
  const { jobs, counters } = await call<Stats>(`${service.url}/stats`);
  await service.stop();
  const removed = FINISHED + counters.succeeded - jobs.succeeded;
  check(
    `Retention removed ${removed} jobs meanwhile, and none that was queued`,
    removed > 0 && jobs.queued === QUEUED,
  );
  checkTarget(
    `At ${rate} jobs a second against an empty store's ${usual}, the large one is slower by`,
    usual / rate,
    "×",
    { max: 2 },
  );
}
