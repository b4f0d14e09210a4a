import { BULK_PAGE, type BulkInput, type BulkPage } from "../../model/bulk.js";
import type { BulkResult } from "../../model/wire.js";
import type { JobContext, JobSteps } from "../definition.js";
import { callEngine } from "./call.js";

/** Acts on the jobs that match a filter, a page in each step. Jobs that are under way replay this code. */
export function* bulk(
  { rateLimit, total, before: first, ...order }: BulkInput,
  job: JobContext,
): JobSteps<BulkResult> {
  const result = { matched: 0, done: 0, skipped: 0 };
  let allowed = rateLimit?.limit ?? Infinity;
  for (let before: string | null = first; before !== null; ) {
    if (rateLimit && allowed === 0) {
      yield* job.sleep(rateLimit.perMs);
      allowed = rateLimit.limit;
    }
    const page: BulkPage = yield* callEngine<BulkPage>(order.action, {
      kind: "bulk",
      order,
      before,
      limit: Math.min(allowed, BULK_PAGE),
    });
    before = page.next;
    allowed -= page.done;
    result.done += page.done;
    result.skipped += page.skipped;
    result.matched = result.done + result.skipped;
    // Jobs change while it runs, so more or fewer may match than were counted.
    const expected = before === null ? result.matched : total && Math.max(total, result.matched);
    yield* job.progress({ done: result.matched, total: expected || undefined });
  }
  return result;
}
