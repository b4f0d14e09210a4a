// Limits on steps: how they are defined, and what a step asks of them.
import { quote, StepwellError } from "./errors.js";
import type { Rate } from "./job-type.js";

/** A limit, as the set-up or the API defines it. It is stored. */
export interface StepLimit {
  concurrency?: number;
  rateLimit?: Rate;
}

/** What each attempt at a step takes of one limit. With a `key`, it takes that from the key's own allowance. */
export interface Need {
  name: string;
  key?: string;
  cost: number;
}

/** Gives the error of a step that could never take this, if it could not. No further attempt would do better. */
export function faultOfNeed({ name, cost }: Need, limit: StepLimit | undefined): StepwellError | undefined {
  const most = Math.min(limit?.concurrency ?? Infinity, limit?.rateLimit?.limit ?? Infinity);
  if (limit && cost <= most) return undefined;
  const message = limit
    ? `The step's cost of ${cost} can never fit the limit ${quote(name)}, which allows ${most}.`
    : `There is no limit ${quote(name)}. Define it in the set-up's \`limits\`, or with PUT /limits/:name.`;
  return Object.assign(new StepwellError("invalid_job", message), { retryable: false });
}
