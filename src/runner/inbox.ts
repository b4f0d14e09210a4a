// Keeps the signals and children's results that a run has received, until its steps take them.
import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../model/errors.js";
import type { ChildData, SignalData, StoredEvent, WorkerData } from "../model/event.js";
import type { MessageEvent } from "../model/messages/job.js";
import { parseSignal, type Schema } from "../model/schema.js";
import { decodeValue } from "../model/value.js";

export type Arrival = Pick<StoredEvent, "at" | "seq">;

export const workerSubject = (step: string, attempt: number): string => `${attempt} ${step}`;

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

  /** Gives the subject's oldest message, and leaves it there. */
  peek(subject: string): Data | undefined {
    return this.#kept.get(subject)?.[0]?.data;
  }

  /** Removes the subject's oldest message that `matches`. Gives false if none does. */
  discard(subject: string, matches: (data: Data) => boolean): boolean {
    const kept = this.#kept.get(subject) ?? [];
    const index = kept.findIndex(({ data }) => matches(data));
    if (index > 0) kept.splice(index, 1);
    else if (index === 0) this.take(subject);
    return index >= 0;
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
  /** `body` is as it was sent, and `parsed` is what the job gets. */
  readonly signals = new MessageQueues<{ body: unknown; parsed: unknown }>();
  /** Signals that do not fit their schema. A node without the job's code accepts them, as did code without the schema. */
  readonly invalidSignals = new MessageQueues<{ body: unknown; problem: string }>();
  readonly children = new MessageQueues<ChildData>();
  /** The ends of remote attempts, by `workerSubject`. */
  readonly workers = new MessageQueues<WorkerData>();
  /** By a remote task's step: the JSON of the checkpoint that its last failed attempt had. */
  readonly checkpoints = new Map<string, string>();
  readonly #schemas: ReadonlyMap<string, Schema> | undefined;

  constructor(schemas?: ReadonlyMap<string, Schema>) {
    this.#schemas = schemas;
  }

  /** Removes the signal that a stored step has taken. */
  discardSignal(name: string, result: unknown): void {
    const isResult = (value: unknown): boolean => isDeepStrictEqual(value, result);
    // It need not be the oldest: a retry can be sent signals before it gets the events that it keeps.
    const isFound =
      this.signals.discard(
        name,
        ({ body, parsed }) => isResult(parsed) || (body !== parsed && isResult(body)),
      ) || this.invalidSignals.discard(name, ({ body }) => isResult(body));
    if (!isFound) this.signals.take(name);
  }

  /** Keeps the message for the step that waits for it, now or later. */
  add({ event, at, seq, step, data: encoded }: MessageEvent): void {
    switch (event) {
      case "signal":
        this.#addSignal({ at, seq }, decodeValue(encoded) as SignalData);
        break;
      case "child": {
        const data = decodeValue(encoded) as ChildData;
        this.children.add(data.id, { at, seq, data });
        break;
      }
      case "worker": {
        const data = decodeValue(encoded) as WorkerData;
        if (data.checkpoint !== undefined) this.checkpoints.set(step, JSON.stringify(data.checkpoint));
        this.workers.add(workerSubject(step, data.attempt), { at, seq, data });
        break;
      }
      default:
        event satisfies never;
    }
  }

  #addSignal(arrival: Arrival, { name, body }: SignalData): void {
    const schema = this.#schemas?.get(name);
    try {
      const parsed = schema ? parseSignal(schema, name, body) : body;
      this.signals.add(name, { ...arrival, data: { body, parsed } });
    } catch (error) {
      this.invalidSignals.add(name, { ...arrival, data: { body, problem: messageOf(error) } });
    }
  }
}
