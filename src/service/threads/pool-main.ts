// A pool thread's entry point. Outcomes are sent back encoded, since cloning would strip an error's fields.

import type { Catalog } from "../../loader/catalog.js";
import { loadCatalog } from "../../loader/load-catalog.js";
import { encodeError } from "../../model/stored-error.js";
import type { Log } from "../../platform/log.js";
import type { JobType } from "../../runner/job-type.js";
import type { PoolCall, PoolOutcome, PoolTask } from "../../runner/pool-call.js";
import type { PoolFunction } from "../../runner/pool-function.js";
import { hintsOf } from "../../runner/retry-policy.js";
import { ThreadSetup } from "../../runner/setup.js";
import { encodeProgress } from "../../runner/steps/immediate.js";
import { encodeResult } from "../../runner/steps/task-result.js";
import { type TaskLoggers, taskLoggers } from "../../runner/task-log.js";
import type { Progress, Task } from "../../runner/task-types.js";
import { openThreadTracer } from "../tracing/settings.js";
import type { ThreadTracer } from "../tracing/thread-tracer.js";
import { closeSetup } from "./disposal.js";
import { PoolStream } from "./pool-stream.js";
import { closeOnStop, postFromPool } from "./pool-threads.js";
import { failOnUncaughtErrors } from "./pool-uncaught-errors.js";

const PROGRESS_PERIOD_MS = 100;

const catalogs = new Map<string, Catalog>();
let shared: { setup: ThreadSetup; loggers: TaskLoggers } | undefined;
let tracer: ThreadTracer | undefined;

const log: Log = (...line) => postFromPool({ stepwell: "log", line });

async function catalogOf(file: string): Promise<Catalog> {
  const catalog = catalogs.get(file) ?? (await loadCatalog([file]));
  catalogs.set(file, catalog);
  return catalog;
}

/** Makes this thread's context, unless it has one. If that fails, the next task tries again. */
async function openSetup(details: PoolTask): Promise<NonNullable<typeof shared>> {
  if (!shared) {
    const { setupFile } = details;
    const setup = new ThreadSetup((setupFile !== undefined && (await catalogOf(setupFile)).setup) || {});
    shared = { setup, loggers: taskLoggers(log, details.logLevel) };
    if (setupFile !== undefined) closeOnStop(details, () => closeSetup(setup, log));
  }
  await shared.setup.open();
  return shared;
}

/** Sends a call's progress on, at a bounded rate. It uses no timer, since a task that computes lets none fire. */
class ProgressReports {
  /** The last report, unless that has been sent. */
  unsent: Progress | undefined;
  #sentAt = -Infinity;

  report(call: number, given: Progress): void {
    this.unsent = JSON.parse(encodeProgress(given)) as Progress;
    if (performance.now() - this.#sentAt < PROGRESS_PERIOD_MS) return;
    postFromPool({ stepwell: "progress", call, progress: this.unsent });
    this.#sentAt = performance.now();
    this.unsent = undefined;
  }
}

/** Gives the function that makes the attempt, with the set-up if the service has one. */
async function prepare(
  run: PoolFunction,
  { task: name, argument, details }: PoolCall,
  reports: ProgressReports,
  { write }: PoolStream,
): Promise<() => unknown> {
  if (!details) return () => run(argument);
  const { setup, loggers } = await openSetup(details);
  const { call, attempt, key, job, traceparent } = details;
  let logger: Task["log"] | undefined;
  const task: Task<unknown> = {
    attempt,
    key,
    name,
    job,
    traceparent,
    context: setup.context,
    // It is never aborted: a cancel or a timeout ends the whole thread.
    signal: new AbortController().signal,
    progress: (progress) => reports.report(call, progress),
    stream: { write },
    get log() {
      logger ??= loggers({ job: job.id, type: job.type, step: name });
      return logger;
    },
  };
  return () => setup.call(task, () => run(argument, task));
}

/** Gives `attempt` with its span active, if tracing is on. The task's modules must have loaded. */
async function inSpan(attempt: () => unknown, { span }: PoolCall): Promise<() => unknown> {
  if (span === undefined) return attempt;
  if (!tracer) {
    tracer = await openThreadTracer((spans) => postFromPool({ stepwell: "spans", spans }));
    tracer.offerToApplication();
  }
  return () => tracer?.within(span, attempt);
}

/** Loads the task's module, once for each thread, and runs the task. It never rejects: an error is an outcome. */
export async function runPoolTask(call: PoolCall): Promise<PoolOutcome> {
  const reports = new ProgressReports();
  const stream = new PoolStream(call);
  let type: JobType | undefined;
  try {
    type = (await catalogOf(call.file)).get(call.type, call.version);
    const run = type?.tasks.get(call.task);
    if (!run) throw new Error(`${call.file} does not define this task when it is loaded on the task pool.`);
    const attempt = await inSpan(await prepare(run, call, reports, stream), call);
    Atomics.notify(call.started, 0);
    const result = encodeResult(await failOnUncaughtErrors(attempt), call.task);
    return { result, progress: reports.unsent, chunks: stream.chunks };
  } catch (error) {
    const hints = hintsOf(error, call.asksWhen ? type?.retry.when : undefined, Date.now());
    return { error: encodeError(error), hints, progress: reports.unsent, chunks: stream.chunks };
  } finally {
    stream.isOver = true;
  }
}
