// Decides whether and when a failed task is tried again.
import { z } from "zod";
import { durationSchema } from "../model/check.js";
import { parseDuration } from "../model/time.js";

/** Durations are in milliseconds. */
export interface RetryPolicy {
  attempts: number;
  delay: number;
  factor: number;
  maxDelay: number;
}

export const DEFAULT_RETRY: RetryPolicy = { attempts: 3, delay: 1000, factor: 2, maxDelay: 3_600_000 };

/** Spreads the retries of jobs that failed together, so that they do not all come back together. */
const JITTER = 0.2;

export const retrySchema = z.strictObject({
  attempts: z.union([z.int().min(1), z.literal(Infinity)], "must be a whole number, 1 or more").optional(),
  delay: durationSchema.optional(),
  factor: z.number().min(1).optional(),
  maxDelay: durationSchema.optional(),
});

/** Gives `base` with the fields that `given` sets in their place. */
export function overlay(base: RetryPolicy, given: Partial<RetryPolicy> | undefined): RetryPolicy {
  if (!given) return base;
  const { attempts = base.attempts, delay = base.delay, factor = base.factor } = given;
  // A first delay above the inherited `maxDelay` is deliberate, so it raises that cap.
  return { attempts, delay, factor, maxDelay: given.maxDelay ?? Math.max(base.maxDelay, delay) };
}

function requestedDelay(retryAfter: unknown, now: number): number | undefined {
  try {
    return parseDuration(retryAfter instanceof Date ? Math.max(retryAfter.getTime() - now, 0) : retryAfter);
  } catch {
    return undefined;
  }
}

/** Gives when to try again after `attempt` has failed with `error`, or undefined if that failure is final. */
export function nextAttemptAt(
  policy: RetryPolicy,
  attempt: number,
  error: object,
  now: number,
): number | undefined {
  if (attempt >= policy.attempts || ("retryable" in error && error.retryable === false)) return undefined;
  const requested = "retryAfter" in error ? requestedDelay(error.retryAfter, now) : undefined;
  if (requested !== undefined) return now + requested;
  const grown =
    policy.delay === 0 ? 0 : Math.min(policy.delay * policy.factor ** (attempt - 1), policy.maxDelay);
  return now + Math.round(Math.min(grown * (1 + JITTER * (2 * Math.random() - 1)), policy.maxDelay));
}
