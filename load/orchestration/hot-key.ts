import { checkTarget } from "../harness/report.js";
import { perSecond } from "../harness/statistics.js";
import { call, submitMany, untilStats } from "../support/api.js";
import { startService } from "../support/service.js";

/** Checks that the jobs of one key start about as fast from a long queue as from a short one. */
export async function hotKey(): Promise<void> {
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
  checkTarget(
    `A key with 10,000 queued starts ${small} a second; with 100,000 a start takes`,
    small / large,
    "×",
    { max: 2 },
  );
}
