// Tells a coroutine thread whether a task may have failed only because the service is being stopped.
//
// A signal to the process group ends a task's subprocess too, and the task may see that before the main thread has
// handled its own signal. A shared flag could still be unset then, so the coroutine thread asks and waits for the reply.
import { parentPort, type Worker } from "node:worker_threads";

const QUESTION = "isStopping";

/** On the main thread: answers a coroutine thread's questions. */
export function answerStopChecks(worker: Worker, isStopping: () => boolean): void {
  worker.on("message", (message: { kind: string }) => {
    if (message.kind !== QUESTION) return;
    // A signal that came while this iteration of the event loop was under way is handled in the next.
    setImmediate(() => setImmediate(() => worker.postMessage({ kind: QUESTION, value: isStopping() })));
  });
}

/** On a coroutine thread: makes the runner's `overlapsStop`. */
export function stopCheck(): (durationMs: number) => Promise<boolean> {
  const waiting: ((isStopping: boolean) => void)[] = [];
  let knownSince: number | undefined;
  parentPort?.on("message", (message: { kind: string; value: boolean }) => {
    if (message.kind !== QUESTION) return;
    if (message.value) knownSince ??= performance.now();
    waiting.shift()?.(message.value);
  });
  return async (durationMs) => {
    // Attempts that start later count as usual, or one that always fails would spin for all of `--stop-delay`.
    if (knownSince !== undefined) return performance.now() - durationMs < knownSince;
    parentPort?.postMessage({ kind: QUESTION });
    return new Promise((resolve) => waiting.push(resolve));
  };
}
