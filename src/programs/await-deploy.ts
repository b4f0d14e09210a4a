import { PendingStep } from "../runner/pending-step.js";
import { StepRequest } from "../runner/step.js";

/**
 * Makes a step that stands in for a task that this node has no code for. A stored outcome is replayed as usual.
 * Otherwise the job is paused, with `message` as the reason, and is tried again when a node starts.
 */
export function awaitDeploy(name: string, message: string): StepRequest {
  return new StepRequest("invokeTaskAndWait", (branch) => {
    const step = PendingStep.open(branch, "task", name);
    step?.soon(() => step.run.leave({ kind: "codeChanged", wait: { kind: "codeChanged", name, message } }));
  });
}
