// The step behind `job.sleep` and `job.sleepUntil`, and the stored deadlines that it shares with signals.
import { formatInstant } from "../../model/time.js";
import { UNDEFINED } from "../../model/value.js";
import { PendingStep } from "../pending-step.js";
import type { Begin } from "../step.js";

/** Calls `proceed` with the step's deadline: the stored one, or else a new one, which it stores. */
export function withDeadline(
  step: PendingStep,
  deadline: (now: number) => number,
  proceed: (until: number) => void,
): void {
  const stored = step.history?.began?.until;
  if (stored !== undefined) {
    proceed(Date.parse(stored));
    return;
  }
  step.start(() => {
    const now = step.run.scheduler.now();
    const until = Math.max(deadline(now), now);
    step.recordBeginning({ until: formatInstant(until) });
    proceed(until);
  });
}

/** Makes the step that waits until a time. `deadline` works that out once, and a replay uses the stored one. */
export function sleep(deadline: (now: number) => number): Begin {
  return (branch) => {
    const step = PendingStep.open(branch, "sleep", "sleep");
    if (!step) return;
    withDeadline(step, deadline, (time) => {
      const until = formatInstant(time);
      step.wait = { kind: "sleep", message: `The end of a sleep, at ${until}.`, until };
      step.at(time, () => step.complete({ state: "succeeded", value: UNDEFINED }));
    });
  };
}
