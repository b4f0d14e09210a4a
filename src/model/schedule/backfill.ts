// A backfill, which is a job of a built-in type: its input, and the pages in which it fires.
import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { invalidFields } from "../errors.js";
import type { Submission } from "../job.js";
import { newJobId } from "../job-id.js";
import { BUILT_IN_VERSION } from "../job-type.js";
import { limits } from "../limits.js";
import { formatInstant } from "../time.js";
import type { BackfillResult } from "../wire.js";
import { instantsAfter, type Schedule } from "./schedule.js";

export const BACKFILL_TYPE = "stepwell:backfill";
/** So many instants are worked out at once, which takes some milliseconds. */
export const BACKFILL_PAGE = 100;

/** The input of a backfill's job. It is stored. */
export interface BackfillInput {
  schedule: string;
  from: string;
  to: string;
  /** How many the range has. */
  instants: number;
}

/** The result of one step of that job. It is stored. `last` is the instant to go on after, or null at the end. */
export interface BackfillPage extends BackfillResult {
  last: number | null;
  /** Whether the next instant must wait, since a job holds its `unique` or `debounce` key. */
  isKeyHeld?: true;
}

/** Throws if the schedule no longer knows which instants from `from` on have fired. */
export function checkRemembered({ history }: Schedule, from: number): void {
  if (history?.forgottenUpTo === undefined || from > history.forgottenUpTo) return;
  const message = `must be after ${formatInstant(history.forgottenUpTo)}; the schedule no longer knows what it fired up to then`;
  throw invalidFields([{ path: "from", message }]);
}

/** Makes the job that backfills a range. Throws if that has too many instants. */
export async function toBackfill(
  name: string,
  schedule: Schedule,
  { from, to }: { from: number; to: number },
): Promise<Submission> {
  if (to < from) throw invalidFields([{ path: "to", message: "must not be before `from`" }]);
  checkRemembered(schedule, from);
  let instants = 0;
  for (const instant of instantsAfter(schedule, from - 1)) {
    if (instant > to) break;
    if (instants === limits.backfillInstants) {
      const message = `a backfill may have ${limits.backfillInstants} instants; end this one before ${formatInstant(instant)}, and send another for the rest`;
      throw invalidFields([{ path: "to", message }]);
    }
    if (++instants % BACKFILL_PAGE === 0) await yieldToEventLoop();
  }
  const input: BackfillInput = { schedule: name, from: formatInstant(from), to: formatInstant(to), instants };
  return {
    id: newJobId(),
    type: BACKFILL_TYPE,
    version: BUILT_IN_VERSION,
    input: JSON.stringify(input),
    createdAt: Date.now(),
  };
}
