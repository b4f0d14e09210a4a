import { setTimeout as sleep } from "node:timers/promises";
import { defineJob } from "stepwell";

export { empty, threeSteps } from "../../jobs/basic.js";

export const io = defineJob({
  name: "io",
  *run(_input, job) {
    yield* job.invokeTaskAndWait("call", () => sleep(250));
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
