// The steps that run a nested generator: `job.invokeLocalAndWait` and `job.shield`. It shares its caller's scope, so
// moving steps into or out of one keeps their ids, and jobs under way still replay.
import type { Branch } from "../branch.js";
import { type Begin, stepsOf } from "../step.js";

function nest(parent: Branch, source: unknown, method: string): Branch {
  const steps = stepsOf(source, `The argument of job.${method}`);
  const id = parent.scope.nextStepId(`\0${method}`);
  return parent.startPart(parent.scope, steps, (outcome) => parent.pass(id, outcome));
}

/** Makes the step that runs a nested generator, and passes a cancel on to it. */
export function local(source: unknown): Begin {
  return (parent) => {
    const branch = nest(parent, source, "invokeLocalAndWait");
    parent.interrupt = (error) => branch.cancel(error);
  };
}

/** Makes the step that runs a nested generator, and keeps a cancel from it. */
export function shield(source: unknown): Begin {
  return (parent) => void nest(parent, source, "shield");
}
