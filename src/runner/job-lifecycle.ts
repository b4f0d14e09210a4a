import { CancelledError, messageOf, TimeoutError } from "../model/errors.js";
import type { CancellingData } from "../model/event.js";
import type { Ending } from "../model/messages/runner.js";
import { encodeError, reviveError, type StoredError } from "../model/stored-error.js";
import { formatDuration } from "../model/time.js";
import { decodeValue, encodeAround, encodeValue } from "../model/value.js";
import { Branch, type BranchOutcome } from "./branch.js";
import { FIRST_LIVE_TIME, storedTime } from "./event-queue.js";
import { ON_ERROR, Scope } from "./scope.js";
import { AWAIT_IN_A_TASK, mistake, type StepGenerator, stepsOf } from "./step.js";
import type { BranchState, StepHost } from "./step-host.js";

const MAX_CAUSES = 10;

/** V8 reports `yield* promise` in one of these ways, and neither says what to do. */
const YIELDED_NO_ITERABLE = /^(yield\* .* is not iterable|object is not iterable)/;

/** Takes a job through its phases: its `run`, perhaps a cancel or a timeout, perhaps its `onError`, and its end. */
export class JobLifecycle {
  /** Whether a cancel or a timeout can still take effect. */
  isOpen = true;
  readonly #run: StepHost;
  readonly #input: unknown;
  readonly #timeoutMs: number | undefined;
  readonly #main: Branch;
  #stop: Error | undefined;
  /** The step that each error came from, and the last step if that one failed. */
  #sources: WeakMap<object, string> | undefined;
  #lastFailed: string | undefined;

  constructor(run: StepHost) {
    const { load, type, journal, scheduler, context } = run;
    this.#run = run;
    this.#input = decodeValue(load.input);
    this.#timeoutMs = load.options?.timeoutMs ?? type.timeoutMs;
    if (load.verdict !== undefined) {
      this.isOpen = false;
      this.#stop = reviveError(decodeValue(load.verdict) as StoredError);
    }
    const steps = this.#stop ? nothing() : stepsOf(() => type.run(this.#input, context), "`run`");
    this.#main = new Branch(run, new Scope(""), steps, (outcome) => this.#afterRun(outcome));

    const { cancelling } = journal;
    if (cancelling)
      scheduler.eventQueue.add(storedTime(cancelling.seq), this, () => this.#throwIn(cancelling.data.reason));
    if (this.#timeoutMs !== undefined) this.#stopAt(load.startedAt + this.#timeoutMs, "timeout");
    if (load.cancelled) this.cancel();
  }

  /** Queues a cancel, which is thrown into the job after its stored outcomes have been replayed. */
  cancel(): void {
    this.#stopAt(FIRST_LIVE_TIME, "cancel");
  }

  /** Whether the job may be ending without this branch having learnt of it. */
  mayEndBehind({ isCleaningUp, scope }: BranchState): boolean {
    return !isCleaningUp && (this.#stop !== undefined || (this.#sources !== undefined && scope.isForked));
  }

  /** Whether the error is the cancel of the whole job, which the engine had stored before it told the run. */
  isRequestedCancel(error: Error | undefined): boolean {
    return error === this.#stop && error instanceof CancelledError;
  }

  /** Remembers which step an error came from, so that a retry of the job can resume there. */
  trackOutcome(step: string, error: Error | undefined): void {
    this.#lastFailed = error && step;
    if (!error) return;
    this.#sources ??= new WeakMap();
    this.#sources.set(error, step);
  }

  #stopAt(time: number, reason: CancellingData["reason"]): void {
    const { scheduler } = this.#run;
    scheduler.eventQueue.add(time, this, () => {
      const data: CancellingData = { reason, during: scheduler.during };
      this.#run.record({ event: "cancelling", step: "", data: JSON.stringify(data) });
      this.#throwIn(reason);
    });
  }

  #throwIn(reason: CancellingData["reason"]): void {
    const limit = this.#timeoutMs === undefined ? "" : ` of ${formatDuration(this.#timeoutMs)}`;
    this.isOpen = false;
    this.#stop =
      reason === "cancel" ? new CancelledError() : new TimeoutError(`The job ran past its timeout${limit}.`);
    this.#stop.stack = `${this.#stop.name}: ${this.#stop.message}`;
    this.#main.cancel(this.#stop);
  }

  #afterRun(outcome: BranchOutcome): void {
    this.isOpen = false;
    if (this.#stop) this.#fail(this.#stop, this.#stop instanceof CancelledError ? "cancelled" : "failed");
    else if ("error" in outcome) this.#fail(explained(outcome.error), "failed");
    else this.#succeed(outcome.value);
  }

  #succeed(output: unknown): void {
    try {
      const [unused] = this.#run.unusedSteps;
      if (unused) {
        const call = `job.${unused.method}(…)`;
        throw mistake(
          `The job called ${call} but never yielded that step, so it did not run. Write yield* ${call}.`,
        );
      }
      this.#run.leave({
        kind: "ended",
        state: "succeeded",
        outcome: encodeValue(output, "The job's output"),
      });
    } catch (error) {
      this.#fail(error, "failed");
    }
  }

  #fail(thrown: unknown, state: "failed" | "cancelled"): void {
    const run = this.#run;
    const ending: Ending = { state, outcome: encodeError(thrown), step: this.#sourceOf(thrown) };
    const { onError } = run.type;
    if (!onError) {
      run.leave({ kind: "ended", ...ending });
      return;
    }
    const error = thrown instanceof Error ? thrown : reviveError(decodeValue(ending.outcome) as StoredError);
    const steps = stepsOf(() => onError(error, this.#input, run.context), "`onError`");
    new Branch(run, new Scope(ON_ERROR), steps, (cleanUp) => {
      // The job keeps the error that ended it. The error of `onError` is logged, so that it is not lost.
      if ("error" in cleanUp) {
        const data = encodeAround(
          { message: "onError failed" },
          "data",
          encodeError(explained(cleanUp.error)),
        );
        run.record({ event: "log", step: "", data });
      }
      run.leave({ kind: "ended", ...ending });
    });
  }

  #sourceOf(thrown: unknown): string | undefined {
    let error = thrown;
    for (let depth = 0; error instanceof Error && depth < MAX_CAUSES; depth++) {
      const step = this.#sources?.get(error);
      if (step !== undefined) return step;
      error = error.cause;
    }
    return thrown === this.#stop ? undefined : this.#lastFailed;
  }
}

function* nothing(): StepGenerator {
  return undefined;
}

function explained(error: unknown): unknown {
  if (!(error instanceof TypeError) || "step" in error || !YIELDED_NO_ITERABLE.test(error.message))
    return error;
  const hint = `If the job gave yield* a promise or called an async function with it: ${AWAIT_IN_A_TASK}.`;
  return Object.assign(error, { message: `${messageOf(error)}. ${hint}` });
}
