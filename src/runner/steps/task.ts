// The step that runs a task and retries it: `job.invokeTaskAndWait`.
import { z } from "zod";
import { invokeTaskAndWait, type Steps } from "../../concurrency/index.js";
import { positiveDurationSchema } from "../../model/check.js";
import { quote } from "../../model/errors.js";
import { STEP_KINDS, type StepKindOf } from "../../model/step-kinds.js";
import { encodeError, type StoredError } from "../../model/stored-error.js";
import { formatInstant } from "../../model/time.js";
import { decodeValue, type Encoded } from "../../model/value.js";
import { PendingStep } from "../pending-step.js";
import { hintsOf, nextAttemptAt, overlay, type RetryHints, retrySchema } from "../retry-policy.js";
import { type Begin, mistake } from "../step.js";
import type { StepHost } from "../step-host.js";
import type { Task } from "../task-types.js";
import { checkName, checkOptions } from "./arguments.js";
import { Attempt, type AttemptEnd, type Work } from "./attempt.js";
import { checkInterrupted } from "./interrupted.js";
import { encodeResult } from "./task-result.js";

const optionsSchema = z.strictObject({
  retry: retrySchema.optional(),
  timeout: positiveDurationSchema.optional(),
});

type ParsedTaskOptions = z.output<typeof optionsSchema>;

/** For an error that was revived from a pool thread: what that thread has learnt from the original. */
export const poolHints = new WeakMap<object, RetryHints>();

/**
 * Runs the attempts at one task. Only an attempt that ends is stored, so one that a crash cuts short is not used up.
 */
class Attempts {
  readonly #step: PendingStep;
  readonly #work: Work;
  readonly #options: ParsedTaskOptions | undefined;
  #number: number;
  #attempt: Attempt | undefined;
  /** Set from the end of an attempt that has written chunks until its outcome is recorded. */
  #streamStep: string | undefined;
  #isActive = false;

  constructor(step: PendingStep, work: Work, options: ParsedTaskOptions | undefined) {
    this.#step = step;
    this.#work = work;
    this.#options = options;
    this.#number = (step.history?.retried?.attempt ?? 0) + 1;
  }

  /** Schedules the next attempt: at once, or at the retry time that the journal has. */
  begin(): void {
    const step = this.#step;
    step.onClose = (isCancelled, reason) => {
      this.#setActive(false);
      if (isCancelled) this.#attempt?.cancel(reason);
      else this.#attempt?.abort(reason);
      const streamStep = this.#attempt?.streamStep ?? this.#streamStep;
      if (isCancelled && streamStep !== undefined) step.run.resetChunks(streamStep);
    };
    const retryAt = step.history?.retried?.retryAt;
    if (retryAt === undefined) step.soon(() => this.#prepare());
    else this.#waitUntil(Date.parse(retryAt));
  }

  #waitUntil(time: number): void {
    const { name } = this.#step;
    const until = formatInstant(time);
    this.#step.wait = {
      kind: "retry",
      message: `Attempt ${this.#number} at step ${quote(name)}, at ${until}.`,
      name,
      until,
    };
    const step = this.#step;
    const endBackOff = (): void => {
      step.endBackOff = undefined;
      step.soon(() => this.#prepare());
    };
    step.endBackOff = endBackOff;
    const timer = {
      get isOpen(): boolean {
        return step.isOpen && step.endBackOff === endBackOff;
      },
    };
    step.run.scheduler.eventQueue.add(time, timer, () => this.#prepare());
    step.run.notify();
  }

  #prepare(): void {
    this.#step.endBackOff = undefined;
    if (this.#step.run.scheduler.unstoredGap !== undefined) this.#step.recordBeginning({});
    this.#step.wait = undefined;
    this.#setActive(true);
    this.#step.run.whenResultsAreStored(() => this.#launch());
  }

  #launch(): void {
    const step = this.#step;
    if (!step.isOpen) return;
    if (step.run.isHalting) {
      this.#setActive(false);
      step.run.notify();
      return;
    }
    this.#attempt = new Attempt(step, this.#number, this.#work, this.#options?.timeout, (end) => {
      this.#streamStep = this.#attempt?.streamStep;
      this.#attempt = undefined;
      checkInterrupted(step, end, (isInterrupted) =>
        step.soon(() => (isInterrupted ? this.#abandon() : this.#conclude(end))),
      );
    });
    step.run.deps.thread.addCoroutine(this.#attempt);
  }

  /** Stores nothing, so that the next run of the job makes this attempt again. */
  #abandon(): void {
    this.#setActive(false);
    this.#step.run.halt();
  }

  #conclude(end: AttemptEnd): void {
    const step = this.#step;
    const attempt = this.#number++;
    const task = { durationMs: end.durationMs, willRetry: false };
    const stream =
      this.#streamStep === undefined ? undefined : { step: this.#streamStep, isKept: "result" in end };
    this.#streamStep = undefined;
    this.#setActive(false);
    if ("result" in end) {
      step.complete({ state: "succeeded", value: end.result, attempt, task, stream });
      return;
    }
    const value = encodeError(end.error, step.name);
    const policy = overlay(step.run.type.retry, this.#options?.retry);
    const now = step.run.scheduler.now();
    const hints = this.#hintsOf(end.error, now);
    if (hints.problem !== undefined) {
      const data = JSON.stringify({
        message: "retry.when failed",
        data: { step: step.name, problem: hints.problem },
      });
      step.run.record({ event: "log", step: "", data });
    }
    const retryAt = nextAttemptAt(policy, attempt, decodeValue(value) as StoredError, hints, now);
    if (retryAt === undefined) {
      step.complete({ state: "failed", value, attempt, task, stream });
      return;
    }
    step.record({
      state: "failed",
      value,
      attempt,
      task: { ...task, willRetry: true },
      stream,
      retryAt: formatInstant(retryAt),
    });
    this.#waitUntil(retryAt);
  }

  /** A pool thread has the type's `when` and asks it there, but not one that the step was given. */
  #hintsOf(thrown: unknown, now: number): RetryHints {
    const sent = poolHints.get(Object(thrown));
    const when = this.#options?.retry?.when ?? (sent ? undefined : this.#step.run.type.retry.when);
    return { ...sent, ...hintsOf(thrown, when, now) };
  }

  #setActive(isActive: boolean): void {
    this.#step.run.activeTasks += Number(isActive) - Number(this.#isActive);
    this.#isActive = isActive;
  }
}

/**
 * Makes a step that runs `work` with the retries and the timeout of the options `given`. Throws if they are invalid.
 */
export function attempts(kind: StepKindOf<"task">, name: string, work: Work, given: unknown): Begin {
  const options = checkOptions(optionsSchema, given, STEP_KINDS[kind].methods[0]);
  return (branch) => {
    const step = PendingStep.open(branch, kind, name);
    if (step) new Attempts(step, work, options).begin();
  };
}

/** Awaits what a task returned, and gives it encoded. */
export function* awaitResult(name: string, promise: unknown): Steps<Encoded> {
  return encodeResult(yield* invokeTaskAndWait(promise), name);
}

/** Makes the step that calls a function of the job's and stores its result. Throws if `call` is no function. */
export function task(
  { deps: { setup } }: StepHost,
  name: string,
  call: (task: Task) => unknown,
  options: unknown,
): Begin {
  checkName(name, "invokeTaskAndWait");
  if (typeof call !== "function") {
    Promise.resolve(call).catch(() => {});
    throw mistake(
      `Step ${quote(name)} needs a function that starts the work, such as () => fetch(url). ` +
        "A promise has started already, and would start again on every replay.",
    );
  }
  return attempts(
    "task",
    name,
    (given) => awaitResult(name, setup ? setup.call(given, () => call(given)) : call(given)),
    options,
  );
}
