// The jobs of the limits suite.
import { getHeapStatistics } from "node:v8";
import { defineJob } from "stepwell";
import { z } from "zod";

export const anything = defineJob({ name: "anything", *run() {} });

export const words = defineJob({ name: "words", input: z.array(z.string()), *run() {} });

/** Keeps its input in memory for a moment, so that several are there at once. */
export const holds = defineJob({
  name: "holds",
  input: z.array(z.unknown()),
  *run(input, job) {
    yield* job.invokeTaskAndWait(
      "hold",
      () => new Promise((resolve) => setTimeout(resolve, input.length > 10_000 ? 1000 : 0)),
    );
    return input.length;
  },
});

/** Waits for children that have long inputs and do not start. */
export const parent = defineJob({
  name: "parent",
  input: z.object({ children: z.int(), length: z.int(), webhook: z.string().optional() }),
  *run({ children, length, webhook }, job) {
    const input = "x".repeat(length);
    yield* job.all(
      Array.from({ length: children }, () =>
        job.invokeCoroutineAndWait("anything", input, { delay: "1d", webhook }),
      ),
    );
  },
});

/** Its first step is of another kind on a small heap, so a start with one is a deploy that pauses these jobs. */
export const changes = defineJob({
  name: "changes",
  *run(_input, job) {
    if (getHeapStatistics().heap_size_limit > 2 ** 30) yield* job.invokeTaskAndWait("first", () => 1);
    else yield* job.waitForSignal("first");
    yield* job.waitForSignal("go");
  },
});
