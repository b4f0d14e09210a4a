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
