import type { BackfillInput, BackfillPage } from "../../model/schedule/backfill.js";
import type { BackfillResult } from "../../model/wire.js";
import type { JobContext, JobSteps } from "../definition.js";
import { callEngine } from "./call.js";

/** The bounds on how long it sleeps while a job holds the key of the schedule's jobs. */
const MIN_PAUSE_MS = 100;
const MAX_PAUSE_MS = 300_000;

/** Fires a schedule's instants in a range, a page in each step. Jobs that are under way replay this code. */
export function* backfill(
  { schedule, from, to, instants }: BackfillInput,
  job: JobContext,
): JobSteps<BackfillResult> {
  const result = { fired: 0, skipped: 0 };
  let pauseMs = MIN_PAUSE_MS;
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
    if (page.fired + page.skipped > 0 || !page.isKeyHeld)
      yield* job.progress({ done: result.fired + result.skipped, total: instants });
    if (!page.isKeyHeld) continue;
    // The pause comes to match how long the jobs take, so that a long backfill has few events for each.
    pauseMs = page.fired > 0 ? Math.max(pauseMs / 2, MIN_PAUSE_MS) : Math.min(pauseMs * 2, MAX_PAUSE_MS);
    yield* job.sleep(Math.round(pauseMs));
  }
  return result;
}
