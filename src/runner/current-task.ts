// Lets a service's method reach the task that it runs in, without taking one of its arguments for that.
import type { Task } from "./task-types.js";

// An `AsyncLocalStorage` would last past an `await`, but on Node 20 it slows every promise on the thread.
let current: Task | undefined;

/**
 * Gives the task of the service's method that a program is calling. Call it before the method's first `await`.
 *
 * @example
 * export const services = {
 *   shop: {
 *     async charge(cents: number) {
 *       const { signal, key } = currentTask();
 *       const headers = { "idempotency-key": key };
 *       await fetch("https://pay.example/charges", { method: "POST", body: `${cents}`, headers, signal });
 *     },
 *   },
 * };
 */
export function currentTask(): Task {
  if (current) return current;
  const message =
    "currentTask() works only in a service's method that a program calls, before its first await.";
  throw Object.assign(new Error(message), { retryable: false });
}

/** Calls `method` with `task` as the current one. */
export function withTask<T>(task: Task, method: () => T): T {
  current = task;
  try {
    return method();
  } finally {
    current = undefined;
  }
}
