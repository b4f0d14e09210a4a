// The step that waits for a signal: `job.waitForSignal`.
import { z } from "zod";
import { durationSchema } from "../../model/check.js";
import { quote, TimeoutError } from "../../model/errors.js";
import { encodeError } from "../../model/stored-error.js";
import { formatDuration, formatInstant } from "../../model/time.js";
import { encodeValue } from "../../model/value.js";
import type { Wait } from "../../model/wait.js";
import { PendingStep } from "../pending-step.js";
import type { Begin } from "../step.js";
import { checkName, checkOptions } from "./arguments.js";
import { withDeadline } from "./sleep.js";

const optionsSchema = z.strictObject({ timeout: durationSchema.optional() });

function listen(step: PendingStep): void {
  const { inbox } = step.run;
  // A signal is taken only when the event queue gets to it, so the loser of a race takes none.
  step.onClose = inbox.signals.listen(step.name, (arrival) =>
    step.onArrival(arrival, () => {
      const signal = inbox.signals.take(step.name);
      if (signal) step.complete({ state: "succeeded", value: encodeValue(signal.data.parsed, "The signal") });
    }),
  );
}

/** Makes the step that gives the body of the oldest signal of this name, or fails at its timeout. */
export function waitForSignal(name: string, options: unknown): Begin {
  checkName(name, "waitForSignal");
  const timeoutMs = checkOptions(optionsSchema, options, "waitForSignal")?.timeout;
  return (branch) => {
    const step = PendingStep.open(branch, "signal", name);
    if (!step) return;
    const wait: Wait = {
      kind: "signal",
      get message() {
        const problem = step.run.inbox.invalidSignals.peek(name)?.problem;
        return `The signal ${quote(name)}.${problem ? ` One that does not fit its schema was ignored: ${problem}` : ""}`;
      },
      name,
    };
    step.wait = wait;
    listen(step);
    if (timeoutMs === undefined) return;
    withDeadline(
      step,
      (now) => now + timeoutMs,
      (until) => {
        wait.until = formatInstant(until);
        step.at(until, () => {
          const error = new TimeoutError(
            `The signal ${quote(name)} did not come within ${formatDuration(timeoutMs)}.`,
          );
          error.stack = undefined;
          step.complete({ state: "failed", value: encodeError(error, name) });
        });
      },
    );
  };
}
