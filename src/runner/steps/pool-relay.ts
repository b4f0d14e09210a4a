import type { PoolListener } from "../pool-call.js";
import type { Task } from "../task-types.js";
import { JSON_WRITER, type JsonWriter } from "./stream-writer.js";

/** Passes on to an attempt's `Task` what its function sends from the task pool. */
export class PoolRelay implements PoolListener {
  readonly backlog = new Int32Array(new SharedArrayBuffer(4));
  readonly progress: Task["progress"];
  readonly #task: Task<unknown>;
  #chunks = 0;
  #error: unknown;
  #onChunk = (): void => {};

  constructor(task: Task<unknown>) {
    this.#task = task;
    this.progress = task.progress;
  }

  write(json: string): void {
    const release = (): void => {
      Atomics.sub(this.backlog, 0, json.length);
      Atomics.notify(this.backlog, 0);
    };
    try {
      const write: JsonWriter = Reflect.get(this.#task.stream, JSON_WRITER);
      write(json).then(release, release);
    } catch (error) {
      this.#error ??= error;
      // Tells the pool thread to throw at the next `write`.
      Atomics.store(this.backlog, 0, -(2 ** 30));
      Atomics.notify(this.backlog, 0);
    }
    this.#chunks++;
    this.#onChunk();
  }

  /** Resolves once so many chunks have come, since they travel apart from the outcome. Rejects if one was refused. */
  async untilChunks(count: number): Promise<void> {
    while (this.#chunks < count)
      await new Promise<void>((resolve) => {
        this.#onChunk = resolve;
      });
    if (this.#error) throw this.#error;
  }
}
