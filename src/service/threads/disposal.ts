// Lets a coroutine thread dispose of its set-up's context before it is terminated.
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort } from "node:worker_threads";
import { encodeError } from "../../model/stored-error.js";
import { decodeValue } from "../../model/value.js";
import type { Log } from "../../platform/log.js";
import type { ThreadSetup } from "../../runner/setup.js";
import type { Started } from "./control.js";

const KIND = "dispose";
const LIMIT_MS = 5000;

/** On the main thread: asks a thread to dispose, and waits until it has, or has ended, or has taken too long. */
export async function requestDisposal({ worker, ended }: Started<unknown>, log: Log): Promise<void> {
  const done = new Promise((resolve) =>
    worker.on("message", (message) => message?.kind === KIND && resolve(true)),
  );
  worker.postMessage({ kind: KIND });
  if (!(await Promise.race([done, ended, sleep(LIMIT_MS, false, { ref: false })])))
    log("warn", `The set-up's dispose did not end within ${LIMIT_MS / 1000} s, and was cut short`);
}

/** On a coroutine thread: calls `dispose` when the main thread asks. */
export function onDisposal(dispose: () => Promise<unknown>): void {
  parentPort?.on("message", (message: { kind: string }) => {
    if (message.kind === KIND) void dispose().finally(() => parentPort?.postMessage({ kind: KIND }));
  });
}

/** Disposes of a thread's context, and logs a failure. */
export function closeSetup(setup: ThreadSetup, log: Log): Promise<void> {
  return setup
    .close()
    .catch((thrown: unknown) =>
      log("error", "The set-up's dispose failed", { error: decodeValue(encodeError(thrown)) }),
    );
}
