import { TimeoutError } from "../../model/errors.js";
import type { PendingStep } from "../pending-step.js";
import type { AttemptEnd } from "./attempts.js";

/** Whether the error is one that a stop of the service cannot have caused. */
function isOwnFailure(error: unknown): boolean {
  try {
    return error instanceof TimeoutError || Reflect.get(Object(error), "retryable") === false;
  } catch {
    // A task may throw anything, such as an object whose getters throw.
    return false;
  }
}

/**
 * Calls `proceed` with whether an attempt was interrupted: it failed while the service was being stopped, perhaps
 * because the signal reached its subprocess too. Such an attempt is not stored, as if a crash had cut it short.
 */
export function checkInterrupted(
  step: PendingStep,
  end: AttemptEnd,
  proceed: (isInterrupted: boolean) => void,
): void {
  const { overlapsStop } = step.run.deps;
  if (!overlapsStop || "result" in end || isOwnFailure(end.error)) proceed(false);
  else void overlapsStop(end.durationMs).then(proceed);
}
