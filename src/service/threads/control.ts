// Starts worker threads, and carries their control messages by `postMessage`: starting, stopping, log lines and spans.
// Some carry shared memory, which a queue of JSON cannot. Jobs never go this way, but for a
// large batch, whose memory is transferred.
import { parentPort, type ResourceLimits, Worker } from "node:worker_threads";
import { type ErrorCode, messageOf, StepwellError } from "../../model/errors.js";
import type { Log, LogLevel } from "../../platform/log.js";
import type { PostSpans, SpanData } from "../tracing/span-data.js";

export type FromWorker<Ready> =
  | { kind: "ready"; value: Ready }
  | { kind: "refused"; code: ErrorCode; message: string }
  | { kind: "log"; level: LogLevel; message: string; fields?: Record<string, unknown> }
  | { kind: "spans"; spans: SpanData[] };

function post(message: FromWorker<unknown>): void {
  parentPort?.postMessage(message);
}

/** A worker's `Log`, which posts each line to the parent thread. */
export const logToParent: Log = (level, message, fields) => post({ kind: "log", level, message, fields });

/** In a worker: posts spans that have ended to the parent thread. */
export const spansToParent: PostSpans = (spans) => post({ kind: "spans", spans });

/** Passes on the spans that a worker posts, if tracing is on. */
export function forwardSpans({ worker }: Started<unknown>, onSpans: PostSpans | undefined): void {
  if (onSpans)
    worker.on(
      "message",
      (message: FromWorker<unknown>) => message.kind === "spans" && onSpans(message.spans),
    );
}

/** In a worker: runs its start-up, and reports the result, or a `StepwellError`, to the parent. */
export async function startUp<Ready>(start: () => Promise<Ready>): Promise<void> {
  try {
    post({ kind: "ready", value: await start() });
  } catch (error) {
    if (!(error instanceof StepwellError)) throw error;
    post({ kind: "refused", code: error.code, message: error.message });
  }
}

export interface Started<Ready> {
  worker: Worker;
  /** Rejects if the worker refuses to start, or ends first. */
  ready: Promise<Ready>;
  /** Resolves when the worker has ended, with the reason. */
  ended: Promise<Error>;
}

/** Starts a worker that calls `startUp`, and passes its log lines on to `log`. */
export function startWorker<Ready>(
  file: URL,
  workerData: unknown,
  log: Log,
  resourceLimits?: ResourceLimits,
): Started<Ready> {
  const worker = new Worker(file, { workerData, resourceLimits });
  const ended = new Promise<Error>((resolve) => {
    let reason: Error | undefined;
    worker.on("error", (error: unknown) => {
      reason = error instanceof Error ? error : new Error(messageOf(error));
    });
    worker.on("exit", (code) => resolve(reason ?? new Error(`The thread exited with code ${code}.`)));
  });
  const ready = new Promise<Ready>((resolve, reject) => {
    worker.on("message", (message: FromWorker<Ready>) => {
      if (message.kind === "ready") resolve(message.value);
      else if (message.kind === "refused") reject(new StepwellError(message.code, message.message));
      else if (message.kind === "log") log(message.level, message.message, message.fields);
    });
    void ended.then(reject);
  });
  // Whoever needs the worker awaits this, but perhaps only later.
  ready.catch(() => {});
  return { worker, ready, ended };
}
