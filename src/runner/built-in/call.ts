import type { Call } from "../../model/messages/calls.js";
import type { JobStep } from "../definition.js";
import { PendingStep } from "../pending-step.js";
import { StepRequest } from "../step.js";

/** Makes the step by which a built-in job has the engine do a piece of its work. */
export function callEngine<Result>(name: string, call: Call): JobStep<Result> {
  return new StepRequest<Result>("call", (branch) => {
    const step = PendingStep.open(branch, "task", name);
    step?.start(() => step.call(call, true));
  });
}
