// Keeps a start that waits for the application's code from doing so in silence.

/** Far longer than loading takes, and shorter than most orchestrators wait for a service to be ready. */
const SLOW_MS = 15_000;

/** Gives what `work` does, and calls `warn` once if that is slow. With `holdsProcess`, the process lives to see that. */
export async function warnIfSlow<Value>(
  work: Promise<Value>,
  warn: () => void,
  holdsProcess = false,
): Promise<Value> {
  const timer = setTimeout(warn, SLOW_MS);
  if (!holdsProcess) timer.unref();
  try {
    return await work;
  } finally {
    clearTimeout(timer);
  }
}
