// The steps that end at once. They skip the event queue, since no other branch runs in between.

import { quote } from "../../model/errors.js";
import type { StepKindOf } from "../../model/step-kinds.js";
import { decodeValue, type Encoded, encodeValue, jsonOf } from "../../model/value.js";
import type { Branch } from "../branch.js";
import { PendingStep } from "../pending-step.js";
import { type Begin, mistake } from "../step.js";

/** Makes a step that computes a value once, and gives that same value on every replay. */
export function remember(kind: StepKindOf<"value">, make: () => unknown): Begin {
  return (branch) => {
    const step = PendingStep.identify(branch, kind, kind);
    if (step?.history?.outcome) branch.pass(step.id, { value: step.history.outcome.data.result });
    else if (step) {
      const value = step.keptResult ?? encodeValue(make(), `The result of step ${quote(kind)}`);
      step.record({ state: "succeeded", value });
      branch.pass(step.id, { value: decodeValue(value) });
    }
  };
}

function emit(event: StepKindOf<"report">, data: Encoded): Begin {
  return (branch) => {
    const step = PendingStep.identify(branch, event, event);
    if (!step) return;
    if (!step.history) branch.run.record({ event, step: step.id, data });
    branch.pass(step.id, { value: undefined });
  };
}

/** Gives the JSON of a progress report. Throws unless it is an object that can be stored. */
export function encodeProgress(value: unknown): Encoded {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw mistake("Progress must be an object, such as { done: 3, total: 10, message: 'Importing' }.");
  }
  return jsonOf(encodeValue(value, "The progress"));
}

/** Makes the step that stores a `progress` event. A replay does not store it again. */
export function progress(value: unknown): Begin {
  return emit("progress", encodeProgress(value));
}

/** Makes the step that stores a `log` event. A replay does not store it again. */
export function log(message: unknown, data: unknown): Begin {
  if (typeof message !== "string") throw mistake("job.log takes a message as text, and then any data.");
  return emit("log", jsonOf(encodeValue({ message, data }, "The log entry")));
}

/** Begins the step that lets other jobs, other branches and a cancel run. It stores nothing. */
export function giveWay(branch: Branch): void {
  branch.run.giveWay();
  branch.pass(branch.scope.nextStepId("giveWay"), { value: undefined }, true);
}
