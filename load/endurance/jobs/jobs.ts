// The jobs of the endurance suite.
import { setTimeout as sleep } from "node:timers/promises";
import { defineJob } from "stepwell";

export const empty = defineJob({ name: "empty", *run() {} });

/** Its type is paused, to keep a backlog. */
export const parked = defineJob({ name: "parked", *run() {} });

export const slow = defineJob({
  name: "slow",
  *run(_input, job) {
    yield* job.invokeTaskAndWait("wait", () => sleep(200));
  },
});

export const bulky = defineJob({
  name: "bulky",
  *run(_input, job) {
    return yield* job.invokeTaskAndWait("make", () => job.id.repeat(114));
  },
});

export const chatty = defineJob({
  name: "chatty",
  *run(_input, job) {
    const events = Number(yield* job.waitForSignal("go"));
    for (let count = 0; count < events; count++) yield* job.log("x".repeat(1000));
  },
});

export const hugeArray = defineJob({
  name: "huge-array",
  *run(_input, job) {
    return yield* job.invokeTaskAndWait("allocate", async () => {
      await sleep(50);
      return new Array(30_000_000).fill(0.5).length;
    });
  },
});
