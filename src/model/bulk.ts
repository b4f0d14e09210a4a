// A bulk action, which is a job of a built-in type: its input, and the pages in which it acts.
import { invalidFields } from "./errors.js";
import type { Submission } from "./job.js";
import type { JobCriteria } from "./job-criteria.js";
import { newJobId } from "./job-id.js";
import { BUILT_IN_VERSION, type Rate } from "./job-type.js";
import { encodeValue } from "./value.js";
import type { BulkAction, BulkResult } from "./wire.js";

export const BULK_TYPE = "stepwell:bulk";
/** So many jobs are acted on in one commit, which others share. */
export const BULK_PAGE = 100;
/** Each wait for a rate limit adds events to the bulk job, and a job may have only so many. */
const MAX_PERIODS = 20_000;

/** What is done to which jobs. */
export interface BulkOrder {
  action: BulkAction;
  filter: JobCriteria;
  name?: string;
  body?: unknown;
}

/** The input of a bulk job. It is stored. */
export interface BulkInput extends BulkOrder {
  rateLimit?: Rate;
  /** The id of the job that was submitted for it. Only jobs with a lower one are acted on, also by its retry. */
  before: string;
  /** How many matched then. Absent if there were too many to count at once. */
  total?: number;
}

/** The result of one step of that job. It is stored. `next` is the id to go on below, or null at the end. */
export interface BulkPage extends Omit<BulkResult, "matched"> {
  next: string | null;
}

/** Makes the job that carries out an order. Throws if its rate limit would have it wait too often. */
export function toBulkJob(
  order: BulkOrder & { rateLimit?: Rate },
  { count, isLowerBound }: { count: number; isLowerBound?: true },
  now: number,
): Submission {
  if (order.rateLimit && count / order.rateLimit.limit > MAX_PERIODS) {
    const message = `must be ${Math.ceil(count / MAX_PERIODS)} or more for this many jobs; for the same pace, make \`per\` longer too`;
    throw invalidFields([{ path: "rateLimit.limit", message }]);
  }
  const id = newJobId();
  const filter = {
    ...order.filter,
    createdBefore: Math.min(order.filter.createdBefore ?? Infinity, now + 1),
  };
  const input: BulkInput = { ...order, filter, before: id, total: isLowerBound ? undefined : count };
  // Through JSON, which drops the fields that are not set.
  const encoded = encodeValue(JSON.parse(JSON.stringify(input)), "The request");
  return { id, type: BULK_TYPE, version: BUILT_IN_VERSION, input: encoded, createdAt: now };
}
