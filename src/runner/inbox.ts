// Keeps the signals and children's results that a run has received, until its steps take them.
import type { ChildData, SignalData, StoredEvent } from "../model/event.js";
import type { MessageEvent } from "../model/messages/job.js";
import { decodeValue } from "../model/value.js";

export type Arrival = Pick<StoredEvent, "at" | "seq">;

interface Received<Data> extends Arrival {
  data: Data;
}

/** A queue of messages for each subject: a signal's name, or a child's id. */
export class MessageQueues<Data> {
  readonly #kept = new Map<string, Received<Data>[]>();
  readonly #listeners = new Map<string, Set<(arrival: Arrival) => void>>();

  /** Queues a message, and calls the subject's listeners. */
  add(subject: string, message: Received<Data>): void {
    const kept = this.#kept.get(subject);
    if (kept) kept.push(message);
    else this.#kept.set(subject, [message]);
    for (const listener of this.#listeners.get(subject) ?? []) listener(message);
  }

  /** Whether a message of this subject is waiting to be taken. */
  has(subject: string): boolean {
    return this.#kept.has(subject);
  }

  /** Removes and gives the subject's oldest message, if there is one. */
  take(subject: string): Received<Data> | undefined {
    const kept = this.#kept.get(subject);
    if (kept?.length === 1) this.#kept.delete(subject);
    return kept?.shift();
  }

  /** Removes the subject's oldest message that `matches`, or if none does its oldest. */
  discard(subject: string, matches: (data: Data) => boolean): void {
    const kept = this.#kept.get(subject) ?? [];
    const index = kept.length > 1 ? kept.findIndex(({ data }) => matches(data)) : 0;
    if (index > 0) kept.splice(index, 1);
    else this.take(subject);
  }

  /** Calls `listener` if a message is waiting, and for each that arrives. Returns a function that stops it. */
  listen(subject: string, listener: (arrival: Arrival) => void): () => void {
    const listeners = this.#listeners.get(subject) ?? new Set();
    this.#listeners.set(subject, listeners.add(listener));
    const first = this.#kept.get(subject)?.[0];
    if (first) listener(first);
    return () => {
      listeners.delete(listener);
      if (listeners.size === 0) this.#listeners.delete(subject);
    };
  }
}

/** What has come to a job from outside: signals by name, and the ends of its children by id. */
export class Inbox {
  readonly signals = new MessageQueues<SignalData>();
  readonly children = new MessageQueues<ChildData>();

  /** Keeps the message for the step that waits for it, now or later. */
  add({ event, at, seq, data: encoded }: MessageEvent): void {
    switch (event) {
      case "signal": {
        const data = decodeValue(encoded) as SignalData;
        this.signals.add(data.name, { at, seq, data });
        break;
      }
      case "child": {
        const data = decodeValue(encoded) as ChildData;
        this.children.add(data.id, { at, seq, data });
        break;
      }
      default:
        event satisfies never;
    }
  }
}
