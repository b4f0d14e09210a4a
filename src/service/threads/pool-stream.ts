import { limits } from "../../model/limits.js";
import type { PoolCall } from "../../runner/pool-call.js";
import { encodeChunk, refusal, streamIsFull } from "../../runner/steps/stream-writer.js";
import { postFromPool } from "./pool-threads.js";

/** A task's `stream` on a pool thread. */
export class PoolStream {
  /** How many chunks it has sent. */
  chunks = 0;
  isOver = false;
  readonly #call: PoolCall;

  constructor(call: PoolCall) {
    this.#call = call;
  }

  /** It blocks where it would wait, since a task that computes may never await. The thread has nothing else to do. */
  readonly write = (chunk: unknown): Promise<void> => {
    const { details, task } = this.#call;
    if (this.isOver || !details) return refusal(task);
    const { call, backlog } = details;
    const json = encodeChunk(chunk);
    if (Atomics.add(backlog, 0, json.length) < 0) throw streamIsFull();
    postFromPool({ stepwell: "chunk", call, json });
    this.chunks++;
    for (
      let bytes = Atomics.load(backlog, 0);
      bytes >= limits.unstoredChunkBytes;
      bytes = Atomics.load(backlog, 0)
    )
      Atomics.wait(backlog, 0, bytes);
    return Promise.resolve();
  };
}
