import { defineJob, TimeoutError } from "stepwell";
import { z } from "zod";

const decisionSchema = z.object({ approved: z.boolean(), by: z.string() });

export default defineJob({
  name: "approval",
  description: 'Waits for the signal `decision`, such as {"approved": true, "by": "finance"}, or gives up.',
  input: z.object({ subject: z.string(), within: z.string().default("3d") }),
  *run({ subject, within }, job) {
    yield* job.progress({ message: `Waiting for a decision on ${subject}` });
    try {
      return decisionSchema.parse(yield* job.waitForSignal("decision", { timeout: within }));
    } catch (error) {
      if (error instanceof TimeoutError) return { approved: false, by: "timeout" };
      throw error;
    }
  },
});
