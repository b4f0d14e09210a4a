// The world outside the service, as the jobs' tasks meet it. It records each call.
import type { Task } from "../../src/runner/task-types.js";
import type { History, TaskCall } from "./history.js";
import type { SteppingClock } from "./stepping-clock.js";

/** What a job's code may ask of the simulation. */
export interface Outside {
  readonly history: History;
  readonly clock: SteppingClock;
  /** How many rounds busy branches have done. It is all that moves `performance.now`. */
  busyRounds: number;
  /** Whether the node has the right to abort every task now. */
  readonly mayDropRuns: boolean;
  /** Whether the deployed code makes some steps another kind than the first code does. */
  readonly hasChangedCode: boolean;
}

/** Records that a call begins now, and gives its number. */
export function beginCall({ history, clock }: Outside, call: TaskCall): number {
  call.tick = history.tick();
  call.began = { at: clock.now(), clockSteps: clock.steps };
  if (call.needs.length > 0) history.count("limited call");
  return history.calls.push(call) - 1;
}

/**
 * Does one call of a task, and gives its number. It takes `ms`, and the first `failures` calls for its key fail. With
 * `writes` it streams at its start, in its middle and at its end, and tries to even once it has been aborted.
 */
export function callTask(
  outside: Outside,
  step: Pick<TaskCall, "run" | "node" | "decisions" | "needs">,
  { key, attempt, signal, stream }: Task,
  { ms, failures, writes }: { ms: number; failures: number; writes: boolean },
): Promise<number> {
  const { history, clock } = outside;
  const call: TaskCall = { ...step, key, attempt, tick: 0, chunks: [] };
  const fails = history.calls.filter((each) => each.key === key).length < failures;
  const number = beginCall(outside, call);
  const write = (): void => {
    if (!writes) return;
    const chunk = `${number}.${call.chunks.length}`;
    call.chunks.push(chunk);
    void stream.write(chunk);
  };
  write();
  if (writes && ms > 0) clock.alarm(clock.now() + ms / 2, write);
  return new Promise((resolve, reject) => {
    const end = (): void => {
      write();
      call.endTick ??= history.tick();
      if (fails) reject(new Error("planned failure"));
      else resolve(number);
    };
    const cancel = clock.alarm(clock.now() + ms, end);
    signal.addEventListener("abort", () => {
      cancel();
      write();
      call.endTick ??= history.tick();
      call.abort = { tick: history.tick(), reason: signal.reason.message, mayDropRuns: outside.mayDropRuns };
    });
  });
}
