import { mkdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineJob } from "stepwell";
import { z } from "zod";

const STAGES = ["reserve", "charge", "ship"] as const;

// A file in this folder stands for each thing done elsewhere: a reservation, a payment, a parcel.
const LEDGER = process.env.LEDGER ?? join(tmpdir(), "stepwell-ledger");

/** The file is named by the step's key, so doing it twice does it once. */
async function book(stage: string, key: string): Promise<string> {
  const entry = join(LEDGER, `${stage}-${key}`);
  await mkdir(LEDGER, { recursive: true });
  await writeFile(entry, "");
  return entry;
}

export default defineJob({
  name: "order",
  description:
    "Reserves, charges and ships. If a stage fails or the job is cancelled, undoes the others, last first.",
  input: z.object({ customer: z.string(), failAt: z.enum(STAGES).optional() }),
  *run({ customer, failAt }, job) {
    const booked: { stage: string; entry: string }[] = [];
    try {
      for (const stage of STAGES) {
        const entry = yield* job.invokeTaskAndWait(stage, ({ key }) => {
          if (stage !== failAt) return book(stage, key);
          throw Object.assign(new Error(`Could not ${stage} for ${customer}`), { retryable: false });
        });
        booked.push({ stage, entry });
      }
      return booked;
    } catch (error) {
      for (const { stage, entry } of booked.toReversed()) {
        yield* job.shield(job.invokeTaskAndWait(`undo ${stage}`, () => rm(entry, { force: true })));
      }
      throw error;
    }
  },
});
