import { setTimeout as sleep } from "node:timers/promises";
import { checkTarget } from "../harness/report.js";
import { submitMany, untilStats } from "../support/api.js";
import { startService } from "../support/service.js";
import { coreShare, memoryMiB } from "../support/usage.js";

/** How long to wait before reading memory. A thread may keep the garbage of a burst for over a minute. */
const GC_WAIT_MS = 120_000;

/** Checks that sleeping jobs cost almost no memory or processor time. */
export async function sleepers(): Promise<void> {
  const service = await startService();
  const memory: number[] = [];
  for (const total of [100_000, 200_000]) {
    await submitMany(service, 100_000, () => ({ type: "sleeper" }));
    await untilStats(service.url, ({ jobs }) => jobs.waiting === total);
    console.log(
      `Just after job ${total.toLocaleString("en")}, memory is at ${memoryMiB(service).toFixed(0)} MiB.`,
    );
    await sleep(GC_WAIT_MS);
    memory.push(memoryMiB(service));
  }
  const [before = 0, after = 0] = memory;
  checkTarget(
    `From 100,000 to 200,000 sleeping jobs, memory grows from ${before.toFixed(0)} MiB by`,
    after - before,
    " MiB",
    { max: 50 },
  );

  checkTarget("200,000 sleeping jobs use, of one core", (await coreShare(service, 20_000)) * 100, "%", {
    max: 1,
  });
  await service.stop();
}
