import type { BackfillInput, BackfillPage } from "../../model/schedule/backfill.js";
import type { BackfillResult } from "../../model/wire.js";
import type { JobContext, JobSteps } from "../definition.js";
import { callEngine } from "./call.js";

/** Fires a schedule's instants in a range, a page in each step. Jobs that are under way replay this code. */
export function* backfill(
  { schedule, from, to, instants }: BackfillInput,
  job: JobContext,
): JobSteps<BackfillResult> {
  const result = { fired: 0, skipped: 0 };
  for (let after: number | null = Date.parse(from) - 1; after !== null; ) {
    const page: BackfillPage = yield* callEngine<BackfillPage>("fire", {
      kind: "backfill",
      schedule,
      after,
      to: Date.parse(to),
    });
    result.fired += page.fired;
    result.skipped += page.skipped;
    after = page.last;
    yield* job.progress({ done: result.fired + result.skipped, total: instants });
  }
  return result;
}
