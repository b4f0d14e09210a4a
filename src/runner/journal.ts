import {
  type BeganData,
  type CancellingData,
  type EventLines,
  parseEvents,
  type StepData,
  type StepKind,
  type StoredEvent,
} from "../model/event.js";
import { decodeValue } from "../model/value.js";
import type { Mailbox } from "./mailbox.js";

/** What earlier runs of the job have stored of one step. */
export interface Past {
  kind: StepKind;
  since: number;
  began?: BeganData;
  /** The last attempt that failed and was to be followed by another. */
  retried?: StepData;
  outcome?: { seq: number; data: StepData };
}

/** A point in a job's course: at a step that ends at once, just after an outcome, or with every branch waiting. */
export interface Point {
  step?: string;
  handedSeq?: number;
  isWaiting?: true;
}

/** A job's stored events, arranged for its replay. */
export class Journal {
  static readonly empty = new Journal();

  cancelling: { seq: number; data: CancellingData } | undefined;
  /** The last point that an earlier run is known to have reached. */
  furthest: Point | undefined;
  readonly #steps = new Map<string, Past>();
  readonly #handedDuring = new Map<string, number>();

  /** Notices that no stored step has taken go into `mailbox`. */
  static read(lines: EventLines, mailbox: Mailbox): Journal {
    const journal = new Journal();
    for (const event of parseEvents(lines)) journal.#add(event, mailbox);
    return journal;
  }

  /** A run meets each step once, so its past is let go as it is given. */
  take(step: string): Past | undefined {
    if (this.#steps.size === 0) return undefined;
    const past = this.#steps.get(step);
    this.#steps.delete(step);
    return past;
  }

  /** The last outcome that was handed over while this step gave way, if any was. */
  handedDuring(step: string): number | undefined {
    return this.#handedDuring.size === 0 ? undefined : this.#handedDuring.get(step);
  }

  #add(stored: StoredEvent, mailbox: Mailbox): void {
    const { seq, event, step } = stored;
    if (event === "signal" || event === "child") mailbox.add(stored);
    else if (event === "step") this.#addAttempt(stored, mailbox);
    else if (event === "waiting") this.#noteAgendaTurn(undefined);
    else if ((event === "progress" || event === "log") && step !== "") {
      this.#pastOf(stored, event);
      this.furthest = { step };
    } else if (event === "began") {
      const began = decodeValue(stored.data) as BeganData;
      this.#pastOf(stored, began.kind).began = began;
      this.#noteAgendaTurn(began.during);
    } else if (event === "cancelling") {
      this.cancelling = { seq, data: decodeValue(stored.data) as CancellingData };
      this.#noteHanded(seq, this.cancelling.data.during);
    }
  }

  #addAttempt(stored: StoredEvent, mailbox: Mailbox): void {
    const data = decodeValue(stored.data) as StepData;
    const past = this.#pastOf(stored, data.kind);
    if (data.retryAt !== undefined) {
      past.retried = data;
      this.#noteAgendaTurn(data.during);
      return;
    }
    past.outcome = { seq: stored.seq, data };
    if (data.kind === "now" || data.kind === "random" || data.kind === "uuid")
      this.furthest = { step: stored.step };
    else this.#noteHanded(stored.seq, data.during);
    if (data.kind === "signal" && data.state === "succeeded") mailbox.signals.take(data.name);
    if (past.began?.child) mailbox.children.take(past.began.child);
  }

  #noteAgendaTurn(during: string | undefined): void {
    this.furthest = during === undefined ? { isWaiting: true } : { step: during };
  }

  #noteHanded(seq: number, during: string | undefined): void {
    this.furthest = { handedSeq: seq };
    if (during !== undefined) this.#handedDuring.set(during, seq);
  }

  #pastOf({ step, at }: StoredEvent, kind: StepKind): Past {
    const past = this.#steps.get(step) ?? { kind, since: at };
    this.#steps.set(step, past);
    return past;
  }
}
