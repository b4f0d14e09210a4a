// The step that runs a CPU-heavy task on the task pool: `job.invokeAsTaskAndWait`.

import { invokeAsTaskAndWait, invokeTaskAndWait, type Steps } from "../../concurrency/index.js";
import { quote, StepwellError } from "../../model/errors.js";
import { reviveError, type StoredError } from "../../model/stored-error.js";
import { suggest } from "../../model/suggest.js";
import { decodeValue, type Encoded } from "../../model/value.js";
import type { Pool, PoolCall, PoolOutcome, PoolTask } from "../pool-call.js";
import { type Begin, mistake } from "../step.js";
import type { StepHost } from "../step-host.js";
import type { Task, TaskOptions } from "../task-types.js";
import { checkName } from "./arguments.js";
import type { Work } from "./attempt.js";
import { poolHints } from "./attempts.js";
import { PoolRelay } from "./pool-relay.js";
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

let lastCall = 0;

/** Makes what a pool thread needs for the attempt's `Task`, and what takes the reports of that. */
function connect(
  task: Task<unknown>,
  link: NonNullable<Pool["link"]>,
  setupFile: string | undefined,
): { details: PoolTask; relay: PoolRelay } {
  const { attempt, key, job, traceparent } = task;
  const { channel, logLevel, calls } = link;
  const relay = new PoolRelay(task);
  calls.set(++lastCall, relay);
  return {
    relay,
    details: {
      call: lastCall,
      attempt,
      key,
      job,
      traceparent,
      setupFile,
      channel,
      logLevel,
      backlog: relay.backlog,
    },
  };
}

/**
 * Runs the call on the pool, and with `given` hands it a `Task` there. `onStart` is called once a thread is free and has
 * loaded the module: that can be slow.
 */
function* runOnPool(
  call: Omit<PoolCall, "started" | "details">,
  pool: Pool,
  given: { setupFile: string | undefined } | undefined,
  task: Task<unknown>,
  onStart: () => void,
): Steps<Encoded> {
  const { signal } = task;
  const { details, relay } = (given && pool.link && connect(task, pool.link, given.setupFile)) || {};
  const started = new Int32Array(new SharedArrayBuffer(4));
  void Promise.resolve(Atomics.waitAsync(started, 0, 0).value).then(onStart);
  // An `Atomics.waitAsync` that is never notified is never garbage-collected.
  const endWait = (): void => {
    Atomics.notify(started, 0);
    if (details) pool.link?.calls.delete(details.call);
  };
  signal.addEventListener("abort", endWait);
  let outcome: PoolOutcome;
  try {
    outcome = yield* invokeAsTaskAndWait<PoolOutcome>(
      pool.entryPoint,
      "runPoolTask",
      { ...call, details, started },
      { pool: pool.threads, signal },
    );
    if (relay && outcome.chunks > 0) yield* invokeTaskAndWait(relay.untilChunks(outcome.chunks));
  } catch (error) {
    throw explained(error, quote(call.task));
  } finally {
    endWait();
  }
  if (outcome.progress) task.progress(outcome.progress);
  if ("result" in outcome) return outcome.result;
  const error = reviveError(decodeValue(outcome.error) as StoredError);
  poolHints.set(error, outcome.hints);
  throw error;
}

/** Makes the step that runs one of the type's `tasks`. With no pool or no module file, it runs on this thread. */
export function poolTask(
  { type, deps: { pool, setup, tracer } }: StepHost,
  name: string,
  argument: unknown,
  options: TaskOptions | undefined,
): Begin {
  const { file, version, tasks } = type;
  const task = tasks.get(checkName(name, "invokeAsTaskAndWait"));
  if (!task)
    throw mistake(
      `Type ${quote(type.name)} has no ${quote(name)} in its tasks; ${suggest(name, [...tasks.keys()])}`,
    );
  const asksWhen = options?.retry?.when === undefined;
  const work: Work =
    pool && file !== undefined
      ? (given, stopClock) =>
          runOnPool(
            {
              file,
              type: type.name,
              version,
              task: name,
              argument,
              asksWhen,
              span: (tracer && given.traceparent) ?? undefined,
            },
            pool,
            setup || task.needsTask ? { setupFile: setup?.setup.file } : undefined,
            given,
            stopClock(),
          )
      : (given) =>
          awaitResult(
            name,
            setup
              ? setup.call(given, () => task(argument, given))
              : task(argument, task.needsTask ? given : undefined),
          );
  return attempts("poolTask", name, work, options);
}
