// The step that tells a deploy's new path from the old one: `job.patched`.
import { PendingStep } from "../pending-step.js";
import { PATCH_PREFIX } from "../scope.js";
import type { Begin } from "../step.js";
import { checkName } from "./arguments.js";

/**
 * Makes the step that gives false if an earlier run has stored steps beyond this point without it. Only true is stored:
 * the steps that made it false are still there for every later replay.
 */
export function patched(name: string): Begin {
  checkName(name, "patched");
  return (branch) => {
    const step = PendingStep.identify(branch, "patched", name, PATCH_PREFIX + name);
    if (!step) return;
    const isPatched = step.history !== undefined || !branch.run.journal.hasStepsAhead(branch.scope);
    if (isPatched && !step.history?.outcome) step.record({ state: "succeeded", value: "true" });
    branch.proceed({ value: isPatched });
  };
}
