// The world outside the service, as the jobs' tasks meet it. It records each call.
import type { Clock } from "../../src/platform/clock.js";
import type { TaskContext } from "../../src/runner/definition.js";
import type { History, TaskCall } from "./history.js";

/** What a job's code may ask of the simulation. */
export interface Outside {
  readonly history: History;
  readonly clock: Clock;
  /** How many rounds busy branches have done. It is all that moves `performance.now`. */
  busyRounds: number;
  /** Whether the node has the right to abort every task now. */
  readonly mayDropRuns: boolean;
  /** Whether the deployed code makes some steps another kind than the first code does. */
  readonly hasChangedCode: boolean;
}

/** Does one call of a task. It takes `ms`, and the first `failures` calls for its key fail. */
export function callTask(
  outside: Outside,
  step: Pick<TaskCall, "run" | "node" | "decisions">,
  { key, attempt, signal }: TaskContext,
  { ms, failures }: { ms: number; failures: number },
): Promise<string> {
  const { history, clock } = outside;
  const call: TaskCall = { ...step, key, attempt, tick: history.tick() };
  const fails = history.calls.filter((each) => each.key === key).length < failures;
  history.calls.push(call);
  return new Promise((resolve, reject) => {
    const end = (): void => (fails ? reject(new Error("planned failure")) : resolve(step.node));
    const cancel = clock.alarm(clock.now() + ms, end);
    signal.addEventListener("abort", () => {
      cancel();
      call.abort = { tick: history.tick(), reason: signal.reason.message, mayDropRuns: outside.mayDropRuns };
    });
  });
}
