import { setImmediate } from "node:timers";
import { quote, StepwellError } from "../../model/errors.js";
import { formatBytes, limits } from "../../model/limits.js";
import { streamStepOf } from "../../model/stream.js";
import { encodeValue, jsonOf } from "../../model/value.js";
import type { PendingStep } from "../pending-step.js";

/** Tiny chunks are stored in pages of no more than this, so that a watcher can read a little at a time. */
const MAX_CHUNKS_AT_ONCE = 2000;
/** The key under which a task's `stream` takes a chunk that is JSON already. */
export const JSON_WRITER = Symbol("write JSON");
export type JsonWriter = StreamWriter["writeJson"];

const DONE = Promise.resolve();

/** Gives a chunk's JSON, or throws if it cannot be stored. No further attempt would do better. */
export function encodeChunk(chunk: unknown): string {
  try {
    return jsonOf(encodeValue(chunk, "The chunk"));
  } catch (error) {
    throw error instanceof StepwellError ? Object.assign(error, { retryable: false }) : error;
  }
}

/** Makes the error for a chunk that the stream has no room for. */
export function streamIsFull(): StepwellError {
  const message = `The job's stream would pass the limit of ${formatBytes(limits.streamBytes)}. Keep such output elsewhere, or hand the rest to a new job.`;
  return Object.assign(new StepwellError("too_large", message), { retryable: false });
}

/** A rejection that nobody need handle. A task that has been given up must not fail its job by writing on. */
export function refusal(name: string): Promise<void> {
  const refused = Promise.reject(
    new StepwellError("cancelled", `This attempt at step ${quote(name)} is over, and can write no more.`),
  );
  refused.catch(() => {});
  return refused;
}

/** Sends one attempt's chunks to the engine: those of one event-loop iteration together. */
export class StreamWriter {
  /** The `step` of its entries, once it has written any. */
  step: string | undefined;
  readonly #pending: PendingStep;
  #chunks: string[] = [];
  #unsentBytes = 0;
  #unstoredBytes = 0;
  #waiting: (() => void)[] = [];
  #isOver = false;

  constructor(pending: PendingStep) {
    this.#pending = pending;
  }

  /** Appends a chunk that is JSON already. Throws if the stream is full. */
  writeJson(json: string): Promise<void> {
    if (this.#isOver) return refusal(this.#pending.name);
    const { run, id } = this.#pending;
    const bytes = Buffer.byteLength(json);
    if (run.streamBytes + bytes > limits.streamBytes) {
      throw streamIsFull();
    }
    run.streamBytes += bytes;
    this.step ??= streamStepOf(id);
    this.#unsentBytes += bytes;
    this.#unstoredBytes += bytes;
    const count = this.#chunks.push(json);
    if (count === 1) setImmediate(() => this.#flush());
    else if (count === MAX_CHUNKS_AT_ONCE) this.#flush();
    if (this.#unstoredBytes < limits.unstoredChunkBytes) return DONE;
    this.#flush();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** Sends what is left, so that it comes before the attempt's outcome, and refuses all later chunks. */
  end(): void {
    this.#flush();
    this.#isOver = true;
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  #flush(): void {
    const { step } = this;
    if (step === undefined || this.#chunks.length === 0) return;
    const { run, name } = this.#pending;
    const [chunks, bytes] = [this.#chunks, this.#unsentBytes];
    [this.#chunks, this.#unsentBytes] = [[], 0];
    run.sendChunks({ step, name, chunks, bytes }, () => {
      this.#unstoredBytes -= bytes;
      if (this.#unstoredBytes < limits.unstoredChunkBytes)
        for (const resolve of this.#waiting.splice(0)) resolve();
    });
  }
}
