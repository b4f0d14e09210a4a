// The jobs of the admission suite. Each run of a task appends the job and its input to the trace.
import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { defineJob } from "stepwell";
import { z } from "zod";

export const admitted = defineJob({
  name: "admitted",
  input: z.object({ key: z.string(), serial: z.int(), busyMs: z.int() }),
  // For the debounced ones, which alone have a `key`. By itself `debounce` lets a new job start beside the last.
  concurrencyPerKey: 1,
  *run({ key, serial, busyMs }, job) {
    const note = (): void => appendFileSync(String(process.env.CHAOS_TRACE), `${key} ${job.id} ${serial}\n`);
    yield* job.invokeTaskAndWait("work", async ({ signal }) => {
      note();
      if (busyMs === 0) return;
      await sleep(busyMs, undefined, { signal });
      note();
    });
    return serial;
  },
});
