// The step that runs a CPU-heavy task on the task pool: `job.invokeAsTaskAndWait`.
import { invokeAsTaskAndWait, type Steps } from "../../concurrency/index.js";
import { quote, StepwellError } from "../../model/errors.js";
import { reviveError, type StoredError } from "../../model/stored-error.js";
import { suggest } from "../../model/suggest.js";
import { decodeValue, type Encoded } from "../../model/value.js";
import type { Pool, PoolCall, PoolOutcome } from "../pool-call.js";
import { type Begin, mistake } from "../step.js";
import type { StepHost } from "../step-host.js";
import { checkName } from "./arguments.js";
import type { Work } from "./attempt.js";
import { attempts, awaitResult } from "./task.js";

/** Rewords the pool's own errors for the job's author. What a task throws comes back as an outcome, not as these. */
function explained(error: unknown, task: string): unknown {
  if (!(error instanceof Error)) return error;
  if (error.name === "DataCloneError") {
    const message = `The argument of task ${task} must be data, to cross to another thread: ${error.message}`;
    return Object.assign(mistake(message), { retryable: false });
  }
  if ("code" in error && error.code === "ERR_WORKER_OUT_OF_MEMORY") {
    const message = `Task ${task} ran its thread out of memory. Hold less at once, or raise Node's --max-old-space-size.`;
    return new StepwellError("out_of_memory", message);
  }
  // The pool gives this error no code.
  if (!error.message.startsWith("worker exited")) return error;
  const message = `Task ${task} ended its thread, as process.exit() does (${error.message}); throw an error instead.`;
  return new StepwellError("thread_ended", message);
}

/** Runs the call on the pool. `onStart` is called once a thread is free and has loaded the module: that can be slow. */
function* runOnPool(
  call: Omit<PoolCall, "started">,
  pool: Pool,
  signal: AbortSignal,
  onStart: () => void,
): Steps<Encoded> {
  const started = new Int32Array(new SharedArrayBuffer(4));
  void Promise.resolve(Atomics.waitAsync(started, 0, 0).value).then(onStart);
  // An `Atomics.waitAsync` that is never notified is never garbage-collected.
  const endWait = (): void => void Atomics.notify(started, 0);
  signal.addEventListener("abort", endWait);
  let outcome: PoolOutcome;
  try {
    outcome = yield* invokeAsTaskAndWait<PoolOutcome>(
      pool.entryPoint,
      "runPoolTask",
      { ...call, started },
      { pool: pool.threads, signal },
    );
  } catch (error) {
    throw explained(error, quote(call.task));
  } finally {
    endWait();
  }
  if ("result" in outcome) return outcome.result;
  throw reviveError(decodeValue(outcome.error) as StoredError);
}

/** Makes the step that runs one of the type's `tasks`. With no pool or no module file, it runs on this thread. */
export function poolTask(
  { type, deps: { pool } }: StepHost,
  name: string,
  argument: unknown,
  options: unknown,
): Begin {
  const { file, version, tasks } = type;
  const task = tasks.get(checkName(name, "invokeAsTaskAndWait"));
  if (!task)
    throw mistake(
      `Type ${quote(type.name)} has no ${quote(name)} in its tasks; ${suggest(name, [...tasks.keys()])}`,
    );
  const work: Work =
    pool && file !== undefined
      ? ({ signal }, stopClock) =>
          runOnPool({ file, type: type.name, version, task: name, argument }, pool, signal, stopClock())
      : () => awaitResult(name, task(argument));
  return attempts("poolTask", name, work, options);
}
