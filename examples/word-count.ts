import { defineJob } from "stepwell";
import { z } from "zod";

export default defineJob({
  name: "word-count",
  description: "Has a worker in Python count a text's words. Start it with `python3 examples/worker.py`.",
  input: z.object({
    text: z.string().default("To be, or not to be,\nthat is the question."),
    secondsPerLine: z.number().min(0).default(1),
    lease: z.string().default("10s"),
  }),
  *run({ lease, ...input }, job) {
    return yield* job.invokeRemoteAndWait<{ words: number }>("word-count", input, { lease });
  },
});
