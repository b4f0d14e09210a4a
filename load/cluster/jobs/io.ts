// The jobs of the cluster and pgbouncer suites.
import { setTimeout as sleep } from "node:timers/promises";
import { defineJob } from "stepwell";
import { z } from "zod";

export { empty, threeSteps } from "../../jobs/basic.js";

export const io = defineJob({
  name: "io",
  *run(_input, job) {
    yield* job.invokeTaskAndWait("call", () => sleep(250));
  },
});

/** Waits for one to three seconds, so that jobs which start together do not end together. */
export const slowIo = defineJob({
  name: "slow-io",
  input: z.object({ n: z.int() }),
  *run({ n }, job) {
    yield* job.invokeTaskAndWait("call", () => sleep(1000 + ((n * 1237) % 2000)));
  },
});

export const approval = defineJob({
  name: "approval",
  concurrency: 2,
  *run(_input, job) {
    const approver = yield* job.waitForSignal("approve");
    return yield* job.invokeCoroutineAndWait("three-steps", { n: approver });
  },
});
