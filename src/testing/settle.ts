import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import type { Runner } from "../runner/runner.js";

/** A message needs a turn to arrive, and a coroutine another to run. One more shows that nothing followed. */
const QUIET_TURNS = 3;

/** Resolves once the runner has stopped cycling while `isQuiet` holds. */
export async function settle(
  { thread }: Runner,
  isQuiet: () => boolean | Promise<boolean> = () => true,
): Promise<void> {
  for (let quietTurns = 0; quietTurns < QUIET_TURNS; ) {
    const { cycles } = thread;
    await yieldToEventLoop();
    quietTurns = (await isQuiet()) && thread.cycles === cycles ? quietTurns + 1 : 0;
  }
}
