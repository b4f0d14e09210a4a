import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import type { Runner } from "../runner/runner.js";

/**
 * A message needs one event-loop iteration to arrive, and a coroutine one to run. A third shows that nothing followed.
 */
const QUIET_ITERATIONS = 3;

/** Waits until all is quiet: the runner runs no cycle and `isQuiet` holds, for a few event-loop iterations in a row. */
export async function settle(
  { thread }: Runner,
  isQuiet: () => boolean | Promise<boolean> = () => true,
): Promise<void> {
  for (let quietIterations = 0; quietIterations < QUIET_ITERATIONS; ) {
    const { cycles } = thread;
    await yieldToEventLoop();
    quietIterations = (await isQuiet()) && thread.cycles === cycles ? quietIterations + 1 : 0;
  }
}
