import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import type { Runner } from "../runner/runner.js";

/** A message needs a turn to arrive, and a coroutine another to run. One more shows that nothing followed. */
const QUIET_ITERATIONS = 3;

/** Resolves once the runner has stopped cycling while `isQuiet` holds. */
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
