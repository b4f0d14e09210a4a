import {
  type BeganData,
  type CancellingData,
  type EventLines,
  gapOf,
  parseEvents,
  type StepData,
  type StoredEvent,
} from "../model/event.js";
import { categoryOf, type StepKind } from "../model/step-kinds.js";
import { formatInstant } from "../model/time.js";
import { decodeValue } from "../model/value.js";
import { type Inbox, workerSubject } from "./inbox.js";
import { type Scope, StepIndex } from "./scope.js";

/** What earlier runs of the job have stored of one step. */
export interface StepHistory {
  kind: StepKind;
  since: number;
  began?: BeganData;
  /** The last attempt that failed and was to be followed by another. */
  retried?: StepData;
  outcome?: { seq: number; data: StepData };
}

/**
 * A point that a run has reached: a step that ends at once, the end of the gap at such a step, just after an outcome,
 * or with every branch waiting.
 */
export interface Point {
  step?: string;
  endOfGap?: string;
  deliveredSeq?: number;
  isWaiting?: true;
}

/** A job's stored events, arranged for its replay. */
export class Journal {
  static readonly empty = new Journal();

  cancelling: { seq: number; data: CancellingData } | undefined;
  /** The last point that an earlier run is known to have reached. */
  furthest: Point | undefined;
  readonly #steps = new Map<string, StepHistory>();
  readonly #deliveredDuring = new Map<string, number>();
  /** The failed attempts whose back-off `endBackOffs` has not ended. */
  readonly #backOffs: StepData[] = [];
  #index: StepIndex | undefined;

  /** Parses a job's events. The job messages that no stored step has taken go into `inbox`. */
  static read(lines: EventLines, inbox: Inbox): Journal {
    const journal = new Journal();
    for (const event of parseEvents(lines)) journal.#add(event, inbox);
    return journal;
  }

  /** Gives a step's history, if it has one, and forgets it: a run meets each step only once. */
  take(step: string): StepHistory | undefined {
    if (this.#steps.size === 0) return undefined;
    const history = this.#steps.get(step);
    this.#steps.delete(step);
    if (history) this.#index?.remove(step);
    return history;
  }

  /** The stored steps that the run has not met yet, by id. */
  get remaining(): ReadonlyMap<string, StepHistory> {
    return this.#steps;
  }

  /** Whether an earlier run has stored a step beyond where this branch is now. */
  hasStepsAhead(scope: Scope): boolean {
    if (this.#steps.size === 0) return false;
    this.#index ??= new StepIndex(this.#steps.keys());
    return this.#index.hasStepsAhead(scope);
  }

  /** Makes the next attempts at all tasks due at `time`. */
  endBackOffs(time: number): void {
    for (const attempt of this.#backOffs.splice(0)) attempt.retryAt = formatInstant(time);
  }

  /** Gives the `seq` of the last outcome that was delivered while this step gave way, if any was. */
  deliveredDuring(step: string): number | undefined {
    return this.#deliveredDuring.size === 0 ? undefined : this.#deliveredDuring.get(step);
  }

  #add(stored: StoredEvent, inbox: Inbox): void {
    const { seq, event, step } = stored;
    switch (event) {
      case "signal":
      case "child":
      case "worker":
        inbox.add({ ...stored, event });
        break;
      case "step":
        this.#addAttempt(stored, inbox);
        break;
      case "waiting":
        this.#markEventTaken(undefined);
        break;
      case "progress":
      case "log": {
        // One with no step is from inside a task, or from the runner.
        if (step === "") break;
        const endOfGap = gapOf(step);
        if (endOfGap === undefined) this.#historyOf(stored, event);
        this.furthest = endOfGap === undefined ? { step } : { endOfGap };
        break;
      }
      case "began": {
        // One with no step only says that a task is slow.
        if (step === "") break;
        const began = decodeValue(stored.data) as BeganData;
        this.#historyOf(stored, began.kind).began = began;
        // The earlier job may have come to this step after all that is kept, so it marks no point of this one.
        if (!began.isKept) this.#markEventTaken(began.during);
        break;
      }
      case "cancelling":
        this.cancelling = { seq, data: decodeValue(stored.data) as CancellingData };
        this.#markDelivered(seq, this.cancelling.data.during);
        break;
      case "runNow":
        this.endBackOffs(stored.at);
        break;
      case "submitted":
      case "merged":
      case "started":
      case "resumed":
      case "paused":
      case "succeeded":
      case "failed":
      case "cancelled":
        // The job's code never sees these.
        break;
      default:
        event satisfies never;
    }
  }

  #addAttempt(stored: StoredEvent, inbox: Inbox): void {
    const data = decodeValue(stored.data) as StepData;
    const history = this.#historyOf(stored, data.kind);
    if (data.kind === "remoteTask") inbox.workers.take(workerSubject(stored.step, data.attempt));
    if (data.retryAt !== undefined) {
      history.retried = data;
      this.#backOffs.push(data);
      this.#markEventTaken(data.during);
      return;
    }
    history.outcome = { seq: stored.seq, data };
    // A patch may be stored in the middle of a replay, so it does not show how far the job has come.
    if (data.kind === "patched") return;
    if (categoryOf(data.kind) === "value") this.furthest = { step: stored.step };
    else this.#markDelivered(stored.seq, data.during);
    if (data.kind === "signal" && data.state === "succeeded") inbox.discardSignal(data.name, data.result);
    if (history.began?.child) inbox.children.take(history.began.child);
  }

  #markEventTaken(during: string | undefined): void {
    this.furthest = during === undefined ? { isWaiting: true } : { step: during };
  }

  #markDelivered(seq: number, during: string | undefined): void {
    this.furthest = { deliveredSeq: seq };
    if (during !== undefined) this.#deliveredDuring.set(during, seq);
  }

  #historyOf({ step, at }: StoredEvent, kind: StepKind): StepHistory {
    const history = this.#steps.get(step) ?? { kind, since: at };
    this.#steps.set(step, history);
    return history;
  }
}
