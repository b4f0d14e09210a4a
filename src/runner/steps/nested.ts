// A nested generator shares its caller's scope, so moving steps into one or out of it strands no job.
import { Branch } from "../branch.js";
import { type Begin, stepsOf } from "../step.js";

function nest(parent: Branch, source: unknown, method: string): Branch {
  const steps = stepsOf(source, `The argument of job.${method}`);
  const id = parent.scope.nextStepId(`\0${method}`);
  return new Branch(parent.run, parent.scope, steps, (outcome) => parent.pass(id, outcome));
}

export function local(source: unknown): Begin {
  return (parent) => {
    const branch = nest(parent, source, "invokeLocalAndWait");
    parent.interrupt = (error) => branch.cancel(error);
  };
}

export function shield(source: unknown): Begin {
  return (parent) => void nest(parent, source, "shield");
}
