// The step that runs a task: `job.invokeTaskAndWait`.

import { invokeTaskAndWait, type Steps } from "../../concurrency/index.js";
import { quote } from "../../model/errors.js";
import { STEP_KINDS, type StepKindOf } from "../../model/step-kinds.js";
import type { Need } from "../../model/step-limits.js";
import type { Encoded } from "../../model/value.js";
import type { Wait } from "../../model/wait.js";
import { PendingStep } from "../pending-step.js";
import { type Begin, mistake } from "../step.js";
import type { StepHost } from "../step-host.js";
import type { Task } from "../task-types.js";
import { checkName, checkOptions } from "./arguments.js";
import { Attempt, type Work } from "./attempt.js";
import { type AttemptEnd, Attempts, type ParsedTaskOptions, taskOptionsSchema } from "./attempts.js";
import { checkInterrupted } from "./interrupted.js";
import { encodeResult } from "./task-result.js";

/** The attempts at a task that runs in this process. */
class LocalAttempts extends Attempts<ParsedTaskOptions | undefined> {
  readonly #work: Work;
  #attempt: Attempt | undefined;
  /** Set from the end of an attempt that has written chunks until its outcome is recorded. */
  #streamStep: string | undefined;
  /** Set from asking for permits until the attempt's outcome is recorded. */
  #hasTicket = false;
  #isActive = false;

  constructor(step: PendingStep, work: Work, options: ParsedTaskOptions | undefined) {
    super(step, options);
    this.#work = work;
  }

  protected attempt(): void {
    if (this.step.run.scheduler.unstoredGap !== undefined) this.step.recordBeginning({});
    const needs = this.options?.limits;
    if (needs?.length) this.#askForPermits(needs);
    else this.#launchOnceStored();
  }

  protected stop(isCancelled: boolean, reason: Error | undefined): void {
    const { run, id } = this.step;
    this.#setActive(false);
    if (isCancelled) this.#attempt?.cancel(reason);
    else this.#attempt?.abort(reason);
    if (!isCancelled) return;
    const streamStep = this.#attempt?.streamStep ?? this.#streamStep;
    if (streamStep !== undefined) run.resetChunks(streamStep);
    // Even if this run has not asked for permits yet, an earlier one may have.
    if (this.options?.limits?.length) run.dropTicket(id, this.number);
  }

  #askForPermits(needs: Need[]): void {
    const { step } = this;
    const { run, id, name } = step;
    if (run.isHalting) return;
    this.#hasTicket = true;
    this.#setActive(true);
    step.wait = undefined;
    run.askForPermits({ step: id, name, attempt: this.number, needs }, (answer) => {
      if (!step.isOpen) return;
      if (answer === "granted") this.#launchOnceStored();
      else if (answer === "askAgain") step.soon(() => this.#askForPermits(needs));
      else {
        this.#setActive(false);
        if (answer === "waiting") step.wait = limitWait(name, needs);
        else step.soon(() => step.complete({ state: "failed", value: answer.error, attempt: this.number }));
        run.notify();
      }
    });
  }

  #launchOnceStored(): void {
    this.#setActive(true);
    this.step.run.whenResultsAreStored(() => this.#launch());
  }

  #launch(): void {
    const { step } = this;
    if (!step.isOpen) return;
    if (step.run.isHalting) {
      this.#setActive(false);
      step.run.notify();
      return;
    }
    this.#attempt = new Attempt(step, this.number, this.#work, this.options?.timeout, (end) => {
      this.#streamStep = this.#attempt?.streamStep;
      this.#attempt = undefined;
      checkInterrupted(step, end, (isInterrupted) =>
        step.soon(() => (isInterrupted ? this.#abandon() : this.#end(end))),
      );
    });
    step.run.deps.thread.addCoroutine(this.#attempt);
  }

  /** Stores nothing, so that the next run of the job makes this attempt again. */
  #abandon(): void {
    this.#setActive(false);
    this.step.run.halt();
  }

  #end(end: AttemptEnd): void {
    const stream =
      this.#streamStep === undefined ? undefined : { step: this.#streamStep, isKept: "result" in end };
    const hadPermits = this.#hasTicket;
    this.#streamStep = undefined;
    this.#hasTicket = false;
    this.#setActive(false);
    this.conclude(end, stream, hadPermits);
  }

  #setActive(isActive: boolean): void {
    this.step.run.activeTasks += Number(isActive) - Number(this.#isActive);
    this.#isActive = isActive;
  }
}

function limitWait(name: string, needs: Need[]): Wait {
  const limits = needs.map(
    (need) => quote(need.name) + (need.key === undefined ? "" : ` for the key ${quote(need.key)}`),
  );
  return { kind: "limit", message: `Room for step ${quote(name)} under ${limits.join(" and ")}.`, name };
}

/**
 * Makes a step that runs `work` with the retries and the timeout of the options `given`. Throws if they are invalid.
 */
export function attempts(kind: StepKindOf<"task">, name: string, work: Work, given: unknown): Begin {
  const options = checkOptions(taskOptionsSchema, given, STEP_KINDS[kind].methods[0]);
  return (branch) => {
    const step = PendingStep.open(branch, kind, name);
    if (step) new LocalAttempts(step, work, options).begin();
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
