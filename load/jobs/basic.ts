// The jobs that a benchmark's service runs, unless its suite has its own.
import { defineJob } from "stepwell";
import { z } from "zod";

const input = z.object({ n: z.number() });

export const empty = defineJob({ name: "empty", input, *run() {} });

export const threeSteps = defineJob({
  name: "three-steps",
  input,
  *run({ n }, job) {
    const first = yield* job.invokeTaskAndWait("first", async () => n + 1);
    const second = yield* job.invokeTaskAndWait("second", async () => first + 1);
    return yield* job.invokeTaskAndWait("third", async () => second + 1);
  },
});

export const sleeper = defineJob({
  name: "sleeper",
  *run(_input, job) {
    yield* job.sleep("30d");
  },
});

export const parent = defineJob({
  name: "parent",
  input: z.object({ children: z.int() }),
  *run({ children }, job) {
    const numbers = Array.from({ length: children }, (_, n) => n);
    const outputs = yield* job.map(numbers, (n) => job.invokeCoroutineAndWait(empty, { n }), {
      concurrency: 20,
    });
    return outputs.length;
  },
});

export const keyed = defineJob({ name: "keyed", concurrency: 50, concurrencyPerKey: 10, *run() {} });

export const ticker = defineJob({
  name: "ticker",
  input: z.object({ total: z.int() }),
  *run({ total }, job) {
    yield* job.waitForSignal("go");
    // A step between the reports, so that events come two to a commit and not all in one.
    for (let done = 1; done <= total / 2; done++) {
      yield* job.progress({ done, total });
      yield* job.invokeTaskAndWait("tick", async () => done);
    }
  },
});

export const heavy = defineJob({
  name: "heavy",
  input,
  tasks: {
    crunch(seed: number): number {
      let state = seed;
      for (let round = 0; round < 20_000_000; round++) state = Math.imul(state ^ round, 0x9e3779b1) >>> 3;
      return state;
    },
  },
  *run({ n }, job) {
    return yield* job.invokeAsTaskAndWait("crunch", n);
  },
});
