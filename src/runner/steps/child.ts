// The steps that start other jobs: `job.invokeCoroutineAndWait` and `job.spawn`.

import { check } from "../../model/check.js";
import { messageOf, quote, StepwellError } from "../../model/errors.js";
import type { Submission } from "../../model/job.js";
import { encodeError } from "../../model/stored-error.js";
import { submissionSchema, toChildSubmission, toSubmission } from "../../model/submission.js";
import { uniqueKeyOf } from "../../model/unique-key.js";
import { encodeValue } from "../../model/value.js";
import type { SubmissionFields } from "../../model/wire.js";
import { PendingStep } from "../pending-step.js";
import type { Begin } from "../step.js";
import type { StepHost } from "../step-host.js";
import { checkName } from "./arguments.js";

export type TypeReference = string | { name: string };

const nameOf = (type: TypeReference, method: string): string =>
  checkName(typeof type === "object" ? type?.name : type, method);

/**
 * Validates the new job and passes it to `proceed`. A replay skips this, since it must not depend on what the other
 * type is like by then. For the same reason a validation error is stored, as the step's failure.
 */
function submit(
  step: PendingStep,
  input: unknown,
  options: SubmissionFields | undefined,
  proceed: (job: Submission) => void,
): void {
  step.start(() => {
    const { deps, scheduler } = step.run;
    let job: Submission;
    try {
      const runAt = options?.runAt instanceof Date ? options.runAt.toISOString() : options?.runAt;
      const request = check(submissionSchema, { ...options, runAt, type: step.name, input });
      job = (step.kind === "child" ? toChildSubmission : toSubmission)(
        request,
        deps.catalog,
        scheduler.now(),
      );
    } catch (cause) {
      const { code = "invalid_request", errors = undefined } = cause instanceof StepwellError ? cause : {};
      const error = new StepwellError(code, `Cannot start ${quote(step.name)}: ${messageOf(cause)}`, {
        errors,
      });
      step.complete({ state: "failed", value: encodeError(error, step.name) });
      return;
    }
    proceed(job);
  });
}

/**
 * Whether this is the job's first step that starts a job of its own type. That never waits for room: the new job only
 * takes this one's place, and the queue may be full of jobs that wait for this one's end.
 */
function handsOn(run: StepHost, type: string): boolean {
  if (run.hasHandedOn || type !== run.load.type) return false;
  run.hasHandedOn = true;
  return true;
}

function awaitChild(step: PendingStep, id: string): void {
  const { inbox } = step.run;
  step.wait = { kind: "child", message: `Its child job ${quote(step.name)}.`, name: step.name, job: id };
  const stopListening = inbox.children.listen(id, (arrival) =>
    step.onArrival(arrival, () => {
      const end = inbox.children.take(id)?.data;
      if (end?.state === "succeeded")
        step.complete({ state: "succeeded", value: encodeValue(end.output, "The output") });
      else step.complete({ state: "failed", value: encodeValue(end?.error, "The error") });
    }),
  );
  step.onClose = (isCancelled) => {
    stopListening();
    if (isCancelled && !inbox.children.has(id)) step.run.cancelChild(id);
  };
}

/** Makes the step that starts a child job and waits for its end. Cancelling the step cancels the child. */
export function child(type: TypeReference, input: unknown, options: SubmissionFields | undefined): Begin {
  const name = nameOf(type, "invokeCoroutineAndWait");
  return (branch) => {
    const mayWait = !handsOn(branch.run, name);
    const step = PendingStep.open(branch, "child", name);
    if (!step) return;
    const stored = step.history?.began?.child;
    if (stored !== undefined) awaitChild(step, stored);
    else {
      submit(step, input, options, (job) => {
        const retryOf = step.history?.began?.retryOf;
        if (mayWait && retryOf === undefined && !step.run.takeAllowance()) {
          step.onClose = (isCancelled) => isCancelled && step.run.cancelChild(job.id);
          step.call({ kind: "child", job }, true, () => awaitChild(step, job.id));
          return;
        }
        step.recordBeginning({ child: job.id }, { spawn: { job, isChild: true, retryOf } });
        awaitChild(step, job.id);
      });
    }
  };
}

/** Makes the step that starts an independent job and gives its id. */
export function spawn(type: TypeReference, input: unknown, options: SubmissionFields | undefined): Begin {
  const name = nameOf(type, "spawn");
  return (branch) => {
    const mayWait = !handsOn(branch.run, name);
    const step = PendingStep.open(branch, "spawn", name);
    if (!step) return;
    submit(step, input, options, (job) => {
      const needsCall = uniqueKeyOf(job) !== undefined || (mayWait && !step.run.takeAllowance());
      if (needsCall) step.call({ kind: "spawn", job }, mayWait);
      else
        step.complete({ state: "succeeded", value: JSON.stringify(job.id), spawn: { job, isChild: false } });
    });
  };
}
