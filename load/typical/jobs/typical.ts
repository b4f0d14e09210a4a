// The typical job: 1 KB of input, and three steps that each store 300 bytes.
import { defineJob, type JobContext, type JobSteps } from "stepwell";
import { z } from "zod";

const input = z.object({ n: z.number(), text: z.string() });

function* run({ n, text }: z.output<typeof input>, job: JobContext): JobSteps<number> {
  for (const name of ["first", "second", "third"])
    yield* job.invokeTaskAndWait(name, async () => ({ n, text: text.slice(0, 280) }));
  return n;
}

export const typical = defineJob({ name: "typical", input, run });
export const limited = defineJob({ name: "limited", input, run, concurrency: 100, concurrencyPerKey: 1 });
export const empty = defineJob({ name: "empty", *run() {} });
