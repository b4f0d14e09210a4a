import type { BucketHistogram } from "./bucket-histogram.js";

/** Node's own `monitorEventLoopDelay` would wake each idle thread a hundred times a second. */
const PERIOD_MS = 500;

/** Records how late a timer of this thread fires, until the function that it returns is called. */
export function sampleLoopLag(histogram: BucketHistogram): () => void {
  let last = performance.now();
  const timer = setInterval(() => {
    const now = performance.now();
    histogram.record(now - last - PERIOD_MS);
    last = now;
  }, PERIOD_MS).unref();
  return () => clearInterval(timer);
}
