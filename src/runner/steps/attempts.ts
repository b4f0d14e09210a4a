// What all tasks share, wherever they run: their options, and the loop that tries them again.
import { z } from "zod";
import { positiveDurationSchema } from "../../model/check.js";
import { quote } from "../../model/errors.js";
import type { JournalEntry } from "../../model/messages/runner.js";
import { needsSchema } from "../../model/step-limit-schemas.js";
import { encodeError, type StoredError } from "../../model/stored-error.js";
import { formatInstant } from "../../model/time.js";
import { decodeValue, type Encoded } from "../../model/value.js";
import type { PendingStep } from "../pending-step.js";
import {
  delayAskedFor,
  hintsOf,
  nextAttemptAt,
  overlay,
  type RetryHints,
  type RetryPolicy,
  retrySchema,
} from "../retry-policy.js";

export const taskOptionsSchema = z.strictObject({
  retry: retrySchema.optional(),
  timeout: positiveDurationSchema.optional(),
  limits: needsSchema.optional(),
});

export type ParsedTaskOptions = z.output<typeof taskOptionsSchema>;

export type AttemptEnd = ({ result: Encoded } | { error: unknown }) & { durationMs: number };

/** For an error that was revived from a pool thread: what that thread has learnt from the original. */
export const poolHints = new WeakMap<object, RetryHints>();

/** Runs the attempts at one task. Only an attempt that ends is stored, so one that a crash cuts short is not used up. */
export abstract class Attempts<Options extends ParsedTaskOptions | undefined> {
  protected readonly step: PendingStep;
  protected readonly options: Options;
  /** That of the attempt which is under way, or is next. */
  protected number: number;

  constructor(step: PendingStep, options: Options) {
    this.step = step;
    this.options = options;
    this.number = (step.history?.retried?.attempt ?? 0) + 1;
  }

  /** Schedules the next attempt: at once, or at the retry time that the journal has. */
  begin(): void {
    const { step } = this;
    step.onClose = (isCancelled, reason) => this.stop(isCancelled, reason);
    const retryAt = step.history?.retried?.retryAt;
    if (retryAt === undefined) step.soon(() => this.#next());
    else this.#waitUntil(Date.parse(retryAt));
  }

  /** Begins an attempt. It is called from the event queue. */
  protected abstract attempt(): void;

  /** Stops the attempt that is under way, if there is one. `isCancelled` is false if the step has ended, or its run. */
  protected abstract stop(isCancelled: boolean, reason: Error | undefined): void;

  protected get policy(): RetryPolicy {
    return overlay(this.step.run.type.retry, this.options?.retry);
  }

  /** Stores how the attempt has ended, and completes the step or schedules the next. Call it from the event queue. */
  protected conclude(end: AttemptEnd, stream?: JournalEntry["stream"], hadPermits = false): void {
    const { step } = this;
    const attempt = this.number++;
    const task = { durationMs: end.durationMs, willRetry: false };
    const permits: JournalEntry["permits"] = hadPermits ? { attempt } : undefined;
    if ("result" in end) {
      step.complete({ state: "succeeded", value: end.result, attempt, task, stream, permits });
      return;
    }
    const value = encodeError(end.error, step.name);
    const error = decodeValue(value) as StoredError;
    const { policy } = this;
    const now = step.run.scheduler.now();
    const hints = this.#hintsOf(end.error, now);
    if (permits)
      permits.holdBackMs = Math.min(delayAskedFor(error, now) ?? hints.retryAfterMs ?? 0, policy.maxDelay);
    const failure = { state: "failed", value, attempt, task, stream, permits } as const;
    const retryAt = nextAttemptAt(policy, attempt, error, hints, now);
    if (retryAt === undefined) step.complete(failure);
    else {
      step.record({ ...failure, task: { ...task, willRetry: true }, retryAt: formatInstant(retryAt) });
      this.#waitUntil(retryAt);
    }
  }

  #waitUntil(time: number): void {
    const { step } = this;
    const { name } = step;
    const until = formatInstant(time);
    step.wait = {
      kind: "retry",
      message: `Attempt ${this.number} at step ${quote(name)}, at ${until}.`,
      name,
      until,
    };
    const endBackOff = (): void => {
      step.endBackOff = undefined;
      step.soon(() => this.#next());
    };
    step.endBackOff = endBackOff;
    const timer = {
      get isOpen(): boolean {
        return step.isOpen && step.endBackOff === endBackOff;
      },
    };
    step.run.scheduler.eventQueue.add(time, timer, () => this.#next());
    step.run.notify();
  }

  #next(): void {
    this.step.endBackOff = undefined;
    this.step.wait = undefined;
    this.attempt();
  }

  /** A pool thread has the type's `when` and asks it there, but not one that the step was given. */
  #hintsOf(thrown: unknown, now: number): RetryHints {
    const { run, name } = this.step;
    const sent = poolHints.get(Object(thrown));
    const when = this.options?.retry?.when ?? (sent ? undefined : run.type.retry.when);
    const hints = { ...sent, ...hintsOf(thrown, when, now) };
    if (hints.problem !== undefined) {
      const data = JSON.stringify({
        message: "retry.when failed",
        data: { step: name, problem: hints.problem },
      });
      run.record({ event: "log", step: "", data });
    }
    return hints;
  }
}
