// Drives one generator of a job from step to step, and gives its steps their ids.
import type { Runnable } from "./scheduler.js";
import type { Scope } from "./scope.js";
import { type StepGenerator, toStep } from "./step.js";
import type { StepHost } from "./step-host.js";

/**
 * A loop that catches every error would swallow a cancel for ever. After this many refused steps `return()` is called
 * on its generator, which runs its `finally` blocks, and after as many again it is dropped.
 */
const MAX_REFUSALS = 1000;

export type BranchOutcome = { value: unknown } | { error: unknown };

/** One generator of a job, with the step that it is waiting for. It starts on a later tick of the scheduler. */
export class Branch implements Runnable {
  readonly run: StepHost;
  readonly scope: Scope;
  /** How to cancel the step that it waits for. A shield sets none. */
  interrupt: ((error: Error) => void) | undefined;
  /** Set once it has been told of its cancel, or if it was started by a branch that had been. */
  isCleaningUp = false;
  readonly #steps: StepGenerator;
  readonly #onEnd: (outcome: BranchOutcome) => void;
  #next: BranchOutcome | "return" = { value: undefined };
  #cancelled: Error | undefined;
  #refusals = 0;

  constructor(run: StepHost, scope: Scope, steps: StepGenerator, onEnd: (outcome: BranchOutcome) => void) {
    this.run = run;
    this.scope = scope;
    this.#steps = steps;
    this.#onEnd = onEnd;
    run.scheduler.runLast(this);
  }

  /** Starts a branch that is a part of this one. */
  startPart(scope: Scope, steps: StepGenerator, onEnd: (outcome: BranchOutcome) => void): Branch {
    const part = new Branch(this.run, scope, steps, onEnd);
    part.isCleaningUp = this.isCleaningUp;
    return part;
  }

  /** Ends the wait with an outcome. The branch continues after those that are ready already. */
  resume(outcome: BranchOutcome): void {
    this.interrupt = undefined;
    this.#next = outcome;
    this.run.scheduler.runLast(this);
  }

  /**
   * Ends a step that skips the event queue, such as a log entry or an `all`. As a rule the branch continues at once.
   */
  pass(step: string, outcome: BranchOutcome, givesWay = false): void {
    this.interrupt = undefined;
    this.#next = outcome;
    this.run.scheduler.checkpoint(this, step, givesWay);
  }

  /** Continues at once and without a checkpoint, so that other branches cannot tell that there was a step. */
  proceed(outcome: BranchOutcome | "return"): void {
    this.#next = outcome;
    this.run.scheduler.runFirst(this);
  }

  /**
   * Throws `error` at the step that it waits for, and at every later one. It does not use `return()`, which a helper
   * that yields in `finally` would swallow, leaving its caller to continue.
   */
  cancel(error: Error): void {
    if (this.#cancelled) return;
    this.#cancelled = error;
    this.interrupt?.(error);
  }

  /** Runs the generator until it yields or ends, and begins the step that it yielded. */
  advance(): void {
    const next = this.#next;
    if (this.#cancelled && (next === "return" || "error" in next)) this.isCleaningUp = true;
    let result: IteratorResult<unknown>;
    try {
      if (next === "return") result = this.#steps.return(undefined);
      else result = "error" in next ? this.#steps.throw(next.error) : this.#steps.next(next.value);
    } catch (error) {
      this.#onEnd({ error });
      return;
    }
    if (result.done) this.#onEnd({ value: result.value });
    // A halting run stops as a whole. If one branch stood still while others went on, a replay would not match.
    else if (this.run.isHalting && this.run.activeTasks === 0) this.run.leave({ kind: "halted" });
    else this.#begin(result.value);
  }

  #begin(yielded: unknown): void {
    try {
      const step = toStep(yielded, this.run.context);
      this.run.unusedSteps.delete(step);
      if (this.#cancelled && step.method !== "shield") this.#refuse(this.#cancelled);
      else step.begin(this);
    } catch (error) {
      this.proceed({ error });
    }
  }

  #refuse(error: Error): void {
    this.#refusals++;
    if (this.#refusals === 2 * MAX_REFUSALS) this.#onEnd({ error });
    else this.proceed(this.#refusals === MAX_REFUSALS ? "return" : { error });
  }
}
