// The jobs of the speed suite's rows about streams.
import { setTimeout as sleep } from "node:timers/promises";
import { defineJob } from "stepwell";
import { z } from "zod";

export const empty = defineJob({ name: "empty", *run() {} });

/** Writes the time, by the clock that all processes of a machine share, at a steady rate. */
export const paced = defineJob({
  name: "paced",
  input: z.object({ chunks: z.int(), everyMs: z.number(), offsetMs: z.number() }),
  *run({ chunks, everyMs, offsetMs }, job) {
    yield* job.waitForSignal("go");
    yield* job.invokeTaskAndWait("write", async ({ stream }) => {
      const began = performance.now() + offsetMs;
      for (let index = 0; index < chunks; index++) {
        await sleep(Math.max(began + index * everyMs - performance.now(), 0));
        await stream.write(Number(process.hrtime.bigint() / 1000n));
      }
    });
  },
});

/** Writes as fast as it may, and then waits until it is told to end. */
export const flood = defineJob({
  name: "flood",
  input: z.object({ chunks: z.int(), waits: z.int().default(0) }),
  *run({ chunks, waits }, job) {
    yield* job.waitForSignal("go");
    yield* job.invokeTaskAndWait("write", async ({ stream }) => {
      for (let index = 0; index < chunks; index++) await stream.write(`word ${index} `);
    });
    for (let done = 0; done < waits; done++) {
      yield* job.progress({ done });
      yield* job.waitForSignal("wake");
    }
  },
});
