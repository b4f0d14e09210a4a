// The steps that wait for a promise, or for a function on a worker thread.
import { TaskPool } from "../tasks/task-pool.js";
import type { Fiber, Waker } from "./fiber.js";
import { Step } from "./step.js";

/** Where `invokeAsTaskAndWait` runs its task, and how to abort it. */
export interface TaskOptions {
  /** Unless given, one pool that the whole thread shares. */
  pool?: TaskPool | undefined;
  /** Aborting it ends the task's thread, and throws the signal's reason at the `yield`. */
  signal?: AbortSignal | undefined;
}

let defaultPool: TaskPool | undefined;

/**
 * Waits for a promise, and gives its value or throws its error.
 *
 * @example const text = yield* invokeTaskAndWait(readFile("notes.txt", "utf8"));
 */
export function invokeTaskAndWait<T>(promise: PromiseLike<T> | T): Step<Awaited<T>> {
  return new Step((fiber: Fiber) => wakeWhenSettled(promise, fiber.suspend()));
}

/**
 * Calls a module's exported function on a worker thread, and waits for it while the other coroutines run.
 * The argument and the result are copied as `postMessage` copies.
 *
 * @example const count = yield* invokeAsTaskAndWait<number>(primesUrl, "countPrimes", 1e7);
 */
export function invokeAsTaskAndWait<T = unknown>(
  moduleUrl: string | URL,
  exportName: string,
  argument?: unknown,
  { pool, signal }: TaskOptions = {},
): Step<T> {
  return new Step((fiber: Fiber) => {
    defaultPool ??= new TaskPool();
    const task = (pool ?? defaultPool).run(moduleUrl, exportName, argument, { signal });
    return wakeWhenSettled(task, fiber.suspend());
  });
}

// A function of its own, so that the callbacks close over the waker and never over the fiber.
function wakeWhenSettled(promise: unknown, waker: Waker): undefined {
  Promise.resolve(promise).then(
    (value) => waker.fiber?.resume(value),
    (error: unknown) => waker.fiber?.resume(error, true),
  );
}
