// The delays between retries and reconnections.

const FIRST_MS = 200;
const MAX_MS = 5000;

/** Exponential back-off with jitter, so that the clients of a restarting service do not all return at once. */
export function backOffMs(failures: number): number {
  return Math.min(FIRST_MS * 2 ** failures, MAX_MS) * (0.5 + Math.random() / 2);
}

/** Sleeps for `ms`. Rejects with the signal's reason if it is aborted first. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timeout);
      reject(signal?.reason);
    };
    const timeout = setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve();
    }, ms);
    signal?.addEventListener("abort", abort, { once: true });
  });
}
