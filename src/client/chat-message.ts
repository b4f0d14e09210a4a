// Turns a job's stream into the chunks from which the AI SDK builds one message.
//
// The SDK's `reset-step` drops all parts since the last `start-step`, and can reach no further back. So a reset is sent as
// that, followed by whatever other tasks have written since. And a task's `start-step` is passed on only where no reset
// is to be expected behind it: as that task's first, when those before it have written their `finish-step`.
import type { StreamEntry } from "../model/wire.js";

/** A `UIMessageChunk`, as far as it matters here. */
export interface MessageChunk {
  type: string;
  [field: string]: unknown;
}

interface Written {
  step: string;
  chunk: string | MessageChunk;
}

/** Thrown if a reset lies behind a `start-step` after all. The message can be built again with `isFlat`. */
export class ResetOutOfReach extends Error {
  override message =
    "An earlier part of the answer has been withdrawn. Resume the chat to see it as it is now.";
}

const typeOf = ({ chunk }: Written): string => (typeof chunk === "string" ? "text" : chunk.type);

export class ChatMessage {
  readonly #isFlat: boolean;
  /** What stands of all that was written since the last `start-step` that was sent. */
  #current: Written[] = [];
  /** The tasks that wrote before that. */
  readonly #earlier = new Set<string>();
  /** By task: the id of the open text part that its strings go to. */
  readonly #texts = new Map<string, string>();
  #parts = 0;

  /** With `isFlat`, the whole message is one step. */
  constructor(isFlat: boolean) {
    this.#isFlat = isFlat;
  }

  /** Gives the chunks to send for the stream's next entry. */
  *take(entry: StreamEntry): Generator<MessageChunk> {
    if ("end" in entry) return yield* this.#end(entry.end);
    const { step } = entry;
    if ("reset" in entry) {
      if (this.#earlier.has(step)) throw new ResetOutOfReach();
      return yield* this.#drop(step, 0);
    }
    if (typeof entry.chunk !== "string" && typeof Object(entry.chunk).type !== "string") return;
    const written = { step, chunk: entry.chunk as Written["chunk"] };
    if (typeOf(written) === "reset-step") {
      const start = this.#current.findLastIndex(
        (each) => each.step === step && typeOf(each) === "start-step",
      );
      return yield* this.#drop(step, start + 1);
    }
    if (typeOf(written) === "start-step" && this.#mayStartStep(step)) yield* this.#startStep(step);
    this.#current.push(written);
    yield* this.#send(written);
  }

  #mayStartStep(step: string): boolean {
    const hasFinished = new Map<string, boolean>();
    for (const each of this.#current) {
      if (each.step === step && typeOf(each) !== "start") return false;
      if (each.step !== step) hasFinished.set(each.step, typeOf(each).startsWith("finish"));
    }
    return !this.#isFlat && hasFinished.size > 0 && [...hasFinished.values()].every(Boolean);
  }

  *#startStep(step: string): Generator<MessageChunk> {
    yield* this.#endTexts(this.#texts.keys());
    for (const each of this.#current) if (each.step !== step) this.#earlier.add(each.step);
    this.#current = [];
    yield { type: "finish-step" };
    yield { type: "start-step" };
  }

  /** Drops what a task has written, from a position in the current step on. */
  *#drop(step: string, from: number): Generator<MessageChunk> {
    this.#current = this.#current.filter((each, index) => each.step !== step || index < from);
    this.#texts.clear();
    yield { type: "reset-step" };
    for (const each of this.#current) yield* this.#send(each);
  }

  *#send({ step, chunk }: Written): Generator<MessageChunk> {
    if (typeof chunk === "string") {
      const open = this.#texts.get(step);
      const id = open ?? String(++this.#parts);
      this.#texts.set(step, id);
      if (open === undefined) yield { type: "text-start", id };
      yield { type: "text-delta", id, delta: chunk };
      return;
    }
    yield* this.#endTexts([step]);
    const { type, id, messageMetadata } = chunk;
    // Each task numbers its parts from the same start.
    if (/^(text|reasoning)-/.test(type) && id !== undefined) yield { ...chunk, id: `${step}-${id}` };
    // Only the job says when the message begins, fails and ends: a task that fails may be tried again.
    else if (!/^(start|finish)(-step)?$|^error$|^abort$/.test(type)) yield chunk;
    else if (messageMetadata !== undefined) yield { type: "message-metadata", messageMetadata };
  }

  *#endTexts(steps: Iterable<string>): Generator<MessageChunk> {
    for (const step of [...steps]) {
      const id = this.#texts.get(step);
      if (this.#texts.delete(step)) yield { type: "text-end", id };
    }
  }

  *#end(state: string): Generator<MessageChunk> {
    yield* this.#endTexts(this.#texts.keys());
    yield { type: "finish-step" };
    if (state === "failed") yield { type: "error", errorText: "The job has failed." };
    else if (state === "cancelled") yield { type: "abort" };
    else {
      const finish = this.#current.findLast((each) => typeOf(each) === "finish");
      yield { type: "finish", finishReason: Object(finish?.chunk).finishReason };
    }
  }
}
