// What passes between a coroutine thread and its pool threads beside calls and outcomes:
// tasks' log lines, progress, chunks and spans, and the disposal of contexts.
import { BroadcastChannel, parentPort, threadId, type Worker } from "node:worker_threads";
import type { Log } from "../../platform/log.js";
import type { Pool, PoolTask } from "../../runner/pool-call.js";
import type { Progress } from "../../runner/task-types.js";
import type { PostSpans, SpanData } from "../tracing/span-data.js";

/** The pool's library and the application's own workers send messages too, which have no `stepwell` field. */
type FromPoolThread =
  | { stepwell: "log"; line: Parameters<Log> }
  | { stepwell: "progress"; call: number; progress: Progress }
  | { stepwell: "chunk"; call: number; json: string }
  | { stepwell: "spans"; spans: SpanData[] }
  | { stepwell: "opening" | "closed" };

/** On a pool thread: sends a message to its coroutine thread. */
export function postFromPool(message: FromPoolThread): void {
  parentPort?.postMessage(message);
}

/** On a pool thread: has `close` called when the service stops. The pool's library keeps the port to itself. */
export function closeOnStop({ channel }: PoolTask, close: () => Promise<void>): void {
  const stops = new BroadcastChannel(channel);
  stops.onmessage = () => void close().finally(() => postFromPool({ stepwell: "closed" }));
  postFromPool({ stepwell: "opening" });
}

/** A coroutine thread's view of its pool threads. */
export class PoolThreads {
  readonly link: NonNullable<Pool["link"]>;
  /** One for each thread that has a context. It resolves when that is disposed of, or the thread has ended. */
  readonly #open = new Set<Promise<void>>();

  constructor(log: Log, logLevel: string, onSpans: PostSpans) {
    this.link = { channel: `stepwell pool ${threadId}`, logLevel, calls: new Map() };
    process.on("worker", (worker) => this.#listenTo(worker, log, onSpans));
  }

  /** Has every pool thread dispose of its context. */
  async close(): Promise<void> {
    new BroadcastChannel(this.link.channel).postMessage("stop");
    await Promise.all(this.#open);
  }

  #listenTo(worker: Worker, log: Log, onSpans: PostSpans): void {
    let onClosed = (): void => {};
    worker.on("exit", () => onClosed());
    worker.on("message", (message: FromPoolThread | undefined) => {
      if (message?.stepwell === "log") log(...message.line);
      else if (message?.stepwell === "progress")
        this.link.calls.get(message.call)?.progress(message.progress);
      else if (message?.stepwell === "chunk") this.link.calls.get(message.call)?.write(message.json);
      else if (message?.stepwell === "spans") onSpans(message.spans);
      else if (message?.stepwell === "closed") onClosed();
      else if (message?.stepwell === "opening") {
        const closed = new Promise<void>((resolve) => {
          onClosed = resolve;
        }).then(() => void this.#open.delete(closed));
        this.#open.add(closed);
      }
    });
  }
}
