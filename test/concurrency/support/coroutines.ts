import { once } from "node:events";
import { Coroutine, CoroutineThread } from "stepwell/concurrency";

export function coroutine(run, members = {}) {
  return Object.assign(new (class extends Coroutine {})(), { run }, members);
}

export function startedThread(...coroutines) {
  const thread = new CoroutineThread();
  thread.start();
  thread.addCoroutine(...coroutines);
  return thread;
}

export const nextCycle = (thread) => new Promise((resolve) => thread.once("cycle", resolve));

/** Rejects with the first error that the thread reports. */
export async function finished(thread) {
  while (thread.terminatedCoroutines < thread.startedCoroutines) await once(thread, "cycle");
}

/** What a generator function returns when it runs as a coroutine. */
export async function resultOf(run) {
  let result: unknown;
  const body = coroutine(function* () {
    result = yield* run();
  });
  await finished(startedThread(body));
  return result;
}

export function deferred() {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
}
