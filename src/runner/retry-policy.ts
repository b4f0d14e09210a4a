// Decides whether and when a failed task is tried again.
import { z } from "zod";
import { durationSchema } from "../model/check.js";
import { messageOf } from "../model/errors.js";
import { parseDuration } from "../model/time.js";
import { functionSchema } from "./function-schema.js";
import { retryAfterOf } from "./retry-after.js";
import type { RetryOptions } from "./task-types.js";

/** Durations are in milliseconds. */
export interface RetryPolicy {
  attempts: number;
  delay: number;
  factor: number;
  maxDelay: number;
  when?: RetryOptions["when"];
}

export const DEFAULT_RETRY: RetryPolicy = { attempts: 3, delay: 1000, factor: 2, maxDelay: 3_600_000 };

/** Spreads the retries of jobs that failed together, so that they do not all come back together. */
const JITTER = 0.2;

export const retrySchema = z.strictObject({
  attempts: z.union([z.int().min(1), z.literal(Infinity)], "must be a whole number, 1 or more").optional(),
  delay: durationSchema.optional(),
  factor: z.number().min(1).optional(),
  maxDelay: durationSchema.optional(),
  when: functionSchema.transform((when) => when as RetryPolicy["when"]).optional(),
});

/** Gives `base` with the fields that `given` sets in their place. */
export function overlay(base: RetryPolicy, given: Partial<RetryPolicy> | undefined): RetryPolicy {
  if (!given) return base;
  const { attempts = base.attempts, delay = base.delay, factor = base.factor, when = base.when } = given;
  // A first delay above the inherited `maxDelay` is deliberate, so it raises that cap.
  return { attempts, delay, factor, when, maxDelay: given.maxDelay ?? Math.max(base.maxDelay, delay) };
}

/** Gives the delay that an error's own `retryAfter` asks for, if it has one. */
export function delayAskedFor(error: object, now: number): number | undefined {
  if (!("retryAfter" in error)) return undefined;
  const { retryAfter } = error;
  try {
    return parseDuration(retryAfter instanceof Date ? Math.max(retryAfter.getTime() - now, 0) : retryAfter);
  } catch {
    return undefined;
  }
}

/** What can be learnt only from an error as it was thrown. It is plain data, so that a pool thread can send it. */
export interface RetryHints {
  /** What `retry.when` gave, with a delay in milliseconds. */
  verdict?: boolean | number;
  /** Why `retry.when` gave nothing of use. */
  problem?: string;
  /** The delay that a `Retry-After` header asks for. */
  retryAfterMs?: number;
}

function ask(when: NonNullable<RetryPolicy["when"]>, thrown: unknown): RetryHints {
  try {
    const answer: unknown = when(thrown as Error) ?? true;
    if (!(answer instanceof Promise))
      return { verdict: typeof answer === "boolean" ? answer : parseDuration(answer) };
    answer.catch(() => {});
    return { problem: "It is async, but must answer at once." };
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

/** Looks at what a task threw. It never throws. */
export function hintsOf(thrown: unknown, when: RetryPolicy["when"], now: number): RetryHints {
  const retryAfterMs = retryAfterOf(thrown, now);
  return { ...(when && ask(when, thrown)), ...(retryAfterMs && { retryAfterMs }) };
}

/** Gives when to try again after `attempt` has failed with `error`, or undefined if that failure is final. */
export function nextAttemptAt(
  policy: RetryPolicy,
  attempt: number,
  error: object,
  { verdict, retryAfterMs }: RetryHints,
  now: number,
): number | undefined {
  if (attempt >= policy.attempts || ("retryable" in error && error.retryable === false)) return undefined;
  if (verdict === false) return undefined;
  if (typeof verdict === "number") return now + verdict;
  const requested = delayAskedFor(error, now);
  if (requested !== undefined) return now + requested;
  if (retryAfterMs !== undefined) return now + Math.min(retryAfterMs, policy.maxDelay);
  const grown =
    policy.delay === 0 ? 0 : Math.min(policy.delay * policy.factor ** (attempt - 1), policy.maxDelay);
  return now + Math.round(Math.min(grown * (1 + JITTER * (2 * Math.random() - 1)), policy.maxDelay));
}
