import { quote } from "../model/errors.js";
import { type BeganData, encodeStepData, type StepData } from "../model/event.js";
import type { Call } from "../model/messages/calls.js";
import type { JournalEntry } from "../model/messages/runner.js";
import type { StepKind } from "../model/step-kinds.js";
import { reviveError, type StoredError } from "../model/stored-error.js";
import { hashOfStep } from "../model/stream.js";
import { decodeValue, type Encoded, encodeValue } from "../model/value.js";
import type { Wait } from "../model/wait.js";
import type { Branch } from "./branch.js";
import { FIRST_LIVE_TIME, storedTime } from "./event-queue.js";
import type { Arrival } from "./inbox.js";
import type { StepHistory } from "./journal.js";
import type { StepHost } from "./step-host.js";

/** How an attempt at a step ended. */
export interface Attempted extends Pick<JournalEntry, "task" | "stream" | "permits" | "spawn"> {
  state: StepData["state"];
  /** The result, or the error. */
  value: Encoded;
  attempt?: number;
  retryAt?: string;
}

/** One occurrence of a step in a branch, from when it is yielded until it has an outcome. */
export class PendingStep {
  readonly run: StepHost;
  readonly id: string;
  readonly name: string;
  readonly kind: StepKind;
  readonly history: StepHistory | undefined;
  isOpen = true;
  /** What it waits for, unless that is a task. */
  wait: Wait | undefined;
  /** Stops its work. `isCancelled` is false if it has ended, or the job is only leaving memory. */
  onClose: ((isCancelled: boolean, reason?: Error) => void) | undefined;
  endBackOff: (() => void) | undefined;
  readonly #branch: Branch;
  readonly #since: number;

  /**
   * Gives the branch's next step its id and history, without making the branch wait. If the journal has a step of
   * another kind under that id, it ends the run with `codeChanged` and gives undefined.
   */
  static identify(branch: Branch, kind: StepKind, name: string, countedAs = name): PendingStep | undefined {
    const step = new PendingStep(branch, kind, name, countedAs);
    if (!step.history || step.history.kind === kind) return step;
    const message =
      `Step ${quote(name)} was stored as kind ${step.history.kind}, but the code now makes it kind ${kind}. ` +
      "Deploy the earlier code again, or give the new step another name.";
    branch.run.leave({ kind: "codeChanged", wait: { kind: "codeChanged", name, message } });
    return undefined;
  }

  /** Makes the branch wait for a step. Gives the step if it has work to do, and undefined if its outcome is stored. */
  static open(branch: Branch, kind: StepKind, name: string): PendingStep | undefined {
    const step = PendingStep.identify(branch, kind, name);
    if (!step) return undefined;
    branch.run.openSteps.add(step);
    branch.interrupt = (error) => {
      step.close(true, error);
      branch.resume({ error });
    };
    const outcome = step.history?.outcome;
    if (!outcome) {
      const { keptResult } = step;
      if (keptResult === undefined) return step;
      // It is stored anew, since it has no place among the outcomes that the retry has kept.
      step.at(FIRST_LIVE_TIME, () => step.complete({ state: "succeeded", value: keptResult }));
      return undefined;
    }
    const { state, result, error } = outcome.data;
    step.at(storedTime(outcome.seq), () => step.#deliver(state, state === "failed" ? error : result));
    return undefined;
  }

  private constructor(branch: Branch, kind: StepKind, name: string, countedAs: string) {
    this.run = branch.run;
    this.id = branch.scope.nextStepId(countedAs);
    this.name = name;
    this.kind = kind;
    this.history = this.run.journal.take(this.id);
    this.#branch = branch;
    this.#since = this.history?.since ?? this.run.scheduler.now();
  }

  /** In a retry, the result that this step got while the earlier job was already failing, if it got one. */
  get keptResult(): Encoded | undefined {
    const began = this.history?.began;
    return began?.isDone && encodeValue(began.result, "The result");
  }

  /** Its idempotency key, if it is a task. The id is hashed so that the key fits a header, whatever the name. */
  get taskKey(): string {
    const { id, options } = this.run.load;
    return `${options?.keysOf ?? id}-${hashOfStep(this.id)}`;
  }

  /** Puts `action` in the event queue for `time`. It is skipped if the step has closed by then. */
  at(time: number, action: () => void): void {
    this.run.scheduler.eventQueue.add(time, this, action);
    this.run.notify();
  }

  /** Puts `action` in the event queue for the current time. */
  soon(action: () => void): void {
    this.at(this.run.scheduler.now(), action);
  }

  /** Like `soon`, for an action that starts a job or a timer. A halting run leaves that to the next run. */
  start(action: () => void): void {
    this.soon(() => {
      if (!this.run.isHalting) action();
    });
  }

  /**
   * Queues `action` for the time when a job message arrived, so that it runs before any later timeout or message,
   * however late the job gets to it.
   */
  onArrival({ at, seq }: Arrival, action: () => void): void {
    const { scheduler } = this.run;
    scheduler.eventQueue.add(Math.min(at, scheduler.now()), this, action, storedTime(seq));
    this.run.notify();
  }

  /** Stores what a replay must know while the step waits. */
  recordBeginning(
    details: Pick<BeganData, "until" | "child" | "queue" | "attempt">,
    effects?: Pick<JournalEntry, "spawn" | "remote">,
  ): void {
    const data: BeganData = {
      name: this.name,
      kind: this.kind,
      ...details,
      during: this.run.scheduler.during,
      isCleanUp: this.#branch.isCleaningUp || undefined,
      after: this.run.scheduler.unstoredGap,
    };
    this.run.record({ event: "began", step: this.id, data: JSON.stringify(data), ...effects });
  }

  /**
   * Has the engine carry out a call. Its result completes the step, unless `onResult` takes it, and a refusal fails the
   * step. With `mayWait`, it waits while the queue has no room.
   */
  call(call: Call, mayWait: boolean, onResult?: () => void): void {
    const began: BeganData = {
      name: this.name,
      kind: this.kind,
      isCleanUp: this.#branch.isCleaningUp || undefined,
    };
    this.run.call({
      step: this,
      report: { call, mayWait, step: this.id, began },
      onAnswer: (answer) => {
        if (answer.kind === "refusal") this.complete({ state: "failed", value: answer.error });
        else if (onResult) onResult();
        else this.complete({ state: "succeeded", value: answer.value });
      },
    });
  }

  /** Stores the end of an attempt without delivering it to the branch, as for a failure that will be retried. */
  record({ state, value, attempt = 1, retryAt, task, stream, permits, spawn }: Attempted): void {
    const { scheduler } = this.run;
    const durationMs = task?.durationMs ?? Math.max(scheduler.now() - this.#since, 0);
    const { name, kind } = this;
    const fields: StepData = { name, kind, state, attempt, durationMs, retryAt, during: scheduler.during };
    if (this.run.mayEndBehind(this.#branch)) fields.isUnaffected = true;
    const data = encodeStepData(fields, value);
    this.run.record({ event: "step", step: this.id, data, task, stream, permits, spawn });
  }

  /** Stores the outcome and delivers it. Call it only from the event queue, or a replay would see another order. */
  complete(attempted: Attempted): void {
    this.record(attempted);
    // The branch gets the decoded value, not the original, so that it sees exactly what a replay will.
    this.#deliver(attempted.state, decodeValue(attempted.value));
  }

  /** Stops the step's work, and has its queued actions skipped. It does not resume the branch. */
  close(isCancelled = false, reason?: Error): void {
    this.isOpen = false;
    this.run.openSteps.delete(this);
    this.onClose?.(isCancelled, reason);
  }

  #deliver(state: StepData["state"], value: unknown): void {
    this.close();
    const error = state === "failed" ? reviveError(value as StoredError) : undefined;
    this.run.trackOutcome(this.id, error);
    this.#branch.resume(error ? { error } : { value });
  }
}
