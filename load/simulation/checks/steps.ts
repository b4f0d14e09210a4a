// The promises about tasks.
import type { StepData } from "../../../src/model/event.js";
import type { History, TaskCall } from "../history.js";
import { dataOf, Families, isOutcome, mayBeForgotten, stopOf } from "./lineage.js";

/** A stored step never runs again: not in its job, nor in a retry of that job or of its parent. */
export function* storedStepsNeverRerun(history: History): Iterable<string> {
  const families = new Families(history);
  for (const { run, node, attempt, tick } of history.calls) {
    const stored = families
      .of(run.job)
      .flatMap((job) =>
        job.events
          .filter((each) => each.event === "step" && each.tick < tick && dataOf<StepData>(each).name === node)
          .map((event) => ({ job, event })),
      );
    const own = stored.filter(({ job }) => job.id === run.job);
    if (own.some(({ event }) => dataOf<StepData>(event).attempt >= attempt))
      yield `${history.nameOf(run.job)} ran attempt ${attempt} at ${node}, which it had stored`;
    const last = stored.findLast(({ event }) => isOutcome(event));
    if (last && (last.job.id === run.job || !mayBeForgotten(history, last.job, node, last.event)))
      yield `${history.nameOf(run.job)} ran ${node}, which ${history.nameOf(last.job.id)} had stored`;
  }
}

/**
 * Whether the call was clean-up in the job's `run`. Forks are known by their number, so in a retry that fails further
 * on, the same node may be another step.
 */
function isCleanUp({ jobs }: History, { run, node, tick }: TaskCall): boolean {
  const job = jobs.get(run.job);
  const stop = job && stopOf(job);
  return stop !== undefined && stop.tick < tick && node !== "onError" && run.followsError.get(node) === true;
}

/** Each call of a step has the key of the one before, in whichever attempt at its job. */
export function* stepsKeepTheirKeys(history: History): Iterable<string> {
  const families = new Families(history);
  for (const { run, node, key, tick } of history.calls) {
    const family = families.of(run.job);
    const last = history.calls.findLast(
      (call) => call.tick < tick && call.node === node && families.of(call.run.job) === family,
    );
    if (!last || last.key === key || (last.run.job !== run.job && isCleanUp(history, last))) continue;
    yield `${node} has one key in ${history.nameOf(last.run.job)} and another in ${history.nameOf(run.job)}`;
  }
}

/** Whether the task's step was cancelled or timed out. A run that halts just then does not tell every branch. */
function wasCalledOff({ jobs }: History, { run, node }: TaskCall, reason: string): boolean {
  if (run.interruptions.has(node) || reason.includes("ran past its timeout")) return true;
  if (reason === "The job was cancelled.") return jobs.get(run.job)?.cancelledAt !== undefined;
  const hasLost = Object.entries(run.decisions).some(
    ([fork, winner]) => node.startsWith(`${fork}.`) && !`${node}.`.startsWith(`${fork}.${winner}.`),
  );
  return hasLost && reason.startsWith("Another branch");
}

/** A task is aborted only if its step is called off, or its node must let go of its jobs. */
export function* tasksAreNotAbortedForNothing(history: History): Iterable<string> {
  for (const call of history.calls) {
    const { run, node, abort } = call;
    if (abort && !abort.mayDropRuns && !wasCalledOff(history, call, abort.reason))
      yield `${node} of ${history.nameOf(run.job)} was aborted while its lease held`;
  }
}
