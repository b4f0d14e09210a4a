// Finds the steps that ended after a job had begun to fail, in branches that had not learnt of it. They are no clean-up,
// so a retry must not run them again.
import type { BeganData, StepData, StoredEvent } from "../../model/event.js";
import { decodeValue, encodeAround, encodeValue, jsonOf } from "../../model/value.js";

/** Gives the forks that a step is inside, outermost first, each as its name and the branch's index. */
function forksOf(step: string): string[][] {
  const [, ...forks] = step.slice(0, step.indexOf(":")).split("/");
  return forks.map((fork) => fork.split("."));
}

/** Whether two steps are in different branches of one fork. */
function areParallel(one: string, other: string): boolean {
  const others = forksOf(other);
  for (const [depth, [fork, index]] of forksOf(one).entries()) {
    const [otherFork, otherIndex] = others[depth] ?? [];
    if (fork !== otherFork) return false;
    if (index !== otherIndex) return true;
  }
  return false;
}

/** Whether a step could go on while `stop` took its course. After a cancel, one in a `shield` can. */
function isBeside(step: string, stop: StoredEvent): boolean {
  return stop.event === "cancelling" || areParallel(step, stop.step);
}

/** Whether the step of a `began` event, which came after `stop`, is a consequence of it. */
export function isCleanUp(began: StoredEvent, stop: StoredEvent): boolean {
  const data: BeganData = JSON.parse(jsonOf(began.data));
  return data.isCleanUp === true || !isBeside(began.step, stop);
}

/** Gives, by step, the outcomes after `stop` that it had not affected. `stop` is a failed step's, or a cancel. */
export function lateOutcomes(events: StoredEvent[], stop: StoredEvent): Map<string, StoredEvent> {
  const late = events.filter(({ seq, event, step, data }) => {
    if (seq <= stop.seq || event !== "step" || step.startsWith("onError")) return false;
    const { isUnaffected, retryAt }: StepData = JSON.parse(jsonOf(data));
    return isUnaffected && retryAt === undefined && isBeside(step, stop);
  });
  return new Map(late.map((stored) => [stored.step, stored]));
}

/**
 * Gives the event that hands a late outcome's result to the retry. A failure needs none, and neither do children and
 * signals, which are kept in their own ways.
 */
export function keptResult(outcome: StoredEvent): StoredEvent | undefined {
  // A `worker` event has no kind.
  const { name, kind = "remoteTask", state, result } = decodeValue(outcome.data) as StepData;
  if (state === "failed" || kind === "child" || kind === "signal") return undefined;
  const began: BeganData = { name, kind, isKept: true, isDone: true };
  return {
    ...outcome,
    event: "began",
    data: encodeAround(began, "result", encodeValue(result, "The result")),
  };
}
