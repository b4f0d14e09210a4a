// Runs one attempt at a task, with its timeout and the context that the task is given.

import { Coroutine, type Steps } from "../../concurrency/index.js";
import { quote, TimeoutError } from "../../model/errors.js";
import type { BeganData } from "../../model/event.js";
import { formatDuration, formatInstant } from "../../model/time.js";
import type { Encoded } from "../../model/value.js";
import type { CancelAlarm } from "../../platform/clock.js";
import type { PendingStep } from "../pending-step.js";
import type { Timed } from "../slow-tasks.js";
import type { AttemptSpan, TaskTracer } from "../task-tracer.js";
import type { Progress, Task } from "../task-types.js";
import type { AttemptEnd } from "./attempts.js";
import { encodeProgress } from "./immediate.js";
import { ProgressSampler } from "./progress-sampler.js";
import { encodeChunk, JSON_WRITER, type JsonWriter, StreamWriter } from "./stream-writer.js";

/**
 * A task's work. If it must first wait for a thread it calls `stopClock`, and afterwards the function that this
 * returns, so that the wait is not timed.
 */
export type Work = (task: Task<unknown>, stopClock: () => () => void) => Steps<Encoded>;

/** A `Task` that makes its members on first use: most tasks use none, and an `AbortSignal` is expensive. */
class LazyTask implements Task<unknown> {
  readonly attempt: number;
  traceparent: string | null;
  readonly #step: PendingStep;
  #controller: AbortController | undefined;
  #sampler: ProgressSampler | undefined;
  #log: Task["log"] | undefined;
  #writer: StreamWriter | undefined;
  #isOver = false;

  constructor(step: PendingStep, attempt: number) {
    this.#step = step;
    this.attempt = attempt;
    this.traceparent = step.run.load.options?.traceparent ?? null;
  }

  /** Flushes the progress and chunks, and aborts the signal if there is a `reason`. It is static so that tasks do not see it. */
  static end(context: LazyTask, reason: Error | undefined): void {
    context.#isOver = true;
    context.#sampler?.flush();
    context.#writer?.end();
    if (!reason) return;
    context.#controller ??= new AbortController();
    context.#controller.abort(reason);
  }

  /** Gives the attempt's writer, and makes it if there is none. */
  static writerOf(context: LazyTask): StreamWriter {
    if (!context.#writer) {
      context.#writer = new StreamWriter(context.#step);
      if (context.#isOver) context.#writer.end();
    }
    return context.#writer;
  }

  /** Gives the `step` of the attempt's chunks, if it has written any. */
  static streamStepOf(context: LazyTask): string | undefined {
    return context.#writer?.step;
  }

  get stream(): Task["stream"] {
    const writeJson: JsonWriter = (json) => LazyTask.writerOf(this).writeJson(json);
    const stream = {
      write: (chunk: unknown) => writeJson(this.#isOver ? "" : encodeChunk(chunk)),
      [JSON_WRITER]: writeJson,
    };
    return stream;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  get key(): string {
    return this.#step.taskKey;
  }

  get context(): unknown {
    return this.#step.run.deps.setup?.context;
  }

  get name(): string {
    return this.#step.name;
  }

  get job(): Task["job"] {
    const { id, type, key, tags } = this.#step.run.context;
    return { id, type, key, tags };
  }

  get log(): Task["log"] {
    const { deps, load } = this.#step.run;
    this.#log ??= deps.loggers({ job: load.id, type: load.type, step: this.name });
    return this.#log;
  }

  get progress(): (progress: Progress) => void {
    return (progress) => {
      if (this.#isOver) return;
      this.#sampler ??= new ProgressSampler(this.#step.run);
      this.#sampler.offer(encodeProgress(progress));
    };
  }
}

/**
 * Shows the getters as own fields. Otherwise `{...context}` would leave them out, and a task silently lose its key.
 * Defining them on each context instead costs a quarter of a coroutine thread's time under load.
 */
const AS_OWN_FIELDS: ProxyHandler<LazyTask> = {
  get: (context, name) => Reflect.get(context, name),
  ownKeys: () => [
    "attempt",
    "signal",
    "key",
    "progress",
    "context",
    "name",
    "job",
    "log",
    "stream",
    "traceparent",
  ],
  getOwnPropertyDescriptor: (context, name) =>
    name in context
      ? { value: Reflect.get(context, name), enumerable: true, configurable: true, writable: true }
      : undefined,
};

/** One call of a task, as a coroutine beside its job's. */
export class Attempt extends Coroutine implements Timed {
  place: Timed["place"];
  readonly #step: PendingStep;
  readonly #context: LazyTask;
  readonly #work: Work;
  readonly #timeoutMs: number | undefined;
  readonly #onEnd: (end: AttemptEnd) => void;
  #began = 0;
  #span: AttemptSpan | undefined;
  #cancelTimeout: CancelAlarm | undefined;

  constructor(
    step: PendingStep,
    number: number,
    work: Work,
    timeoutMs: number | undefined,
    onEnd: (end: AttemptEnd) => void,
  ) {
    super();
    this.#step = step;
    this.#context = new LazyTask(step, number);
    this.#work = work;
    this.#timeoutMs = timeoutMs;
    this.#onEnd = onEnd;
  }

  /** The `step` of its chunks, if it has written any. */
  get streamStep(): string | undefined {
    return LazyTask.streamStepOf(this.#context);
  }

  /** Tells watchers that it is running. The event has no step's id, so no replay heeds it. */
  onSlow(ranMs: number): void {
    const { run, name, kind } = this.#step;
    const since = formatInstant(Math.round(run.deps.clock.now() - ranMs));
    const data: BeganData = { name, kind, attempt: this.#context.attempt, since };
    run.record({ event: "began", step: "", data: JSON.stringify(data) });
  }

  /** Calls the task under its timeout, and passes the result to `onEnd`. */
  *run(): Steps {
    const { tracker, tracer } = this.#step.run.deps;
    this.#startClock();
    tracker.enter(this.#step.run.load.run);
    const steps = tracer ? this.#callInSpan(tracer) : this.#call();
    tracker.leave();
    const result = yield* steps;
    this.#span?.end("succeeded");
    this.abort(undefined);
    this.#onEnd({ result, durationMs: this.#durationMs() });
  }

  override onError(error: unknown): void {
    this.#step.run.deps.tracker.leave();
    this.#span?.end({ error });
    this.abort(undefined);
    this.#onEnd({ error, durationMs: this.#durationMs() });
  }

  /** Ends the attempt: whatever the task does from now on is ignored. With a `reason`, its signal is aborted. */
  abort(reason: Error | undefined): void {
    this.shouldTerminate = true;
    this.#stopClock();
    LazyTask.end(this.#context, reason);
    this.#span?.end("aborted");
  }

  /** Ends the attempt now, and aborts its signal once the decision to cancel it is stored. */
  cancel(reason: Error | undefined): void {
    const { run } = this.#step;
    this.abort(undefined);
    run.whenCancelIsStored(reason, () => {
      // The signal's listeners are the job's code.
      run.deps.tracker.within(run.load.run, () => this.abort(reason));
    });
  }

  #call(): Steps<Encoded> {
    return this.#work(new Proxy(this.#context, AS_OWN_FIELDS), () => {
      this.#stopClock();
      return () => this.#startClock();
    });
  }

  #callInSpan(tracer: TaskTracer): Steps<Encoded> {
    this.#span = tracer.startAttempt(this.#step.run.load, this.#step, this.#context.attempt);
    this.#context.traceparent = this.#span.traceparent;
    return this.#span.within(() => this.#call());
  }

  #startClock(): void {
    if (this.shouldTerminate) return;
    const { clock, slowTasks } = this.#step.run.deps;
    slowTasks.add(this);
    const timeoutMs = this.#timeoutMs;
    this.#began = performance.now();
    if (timeoutMs !== undefined)
      this.#cancelTimeout = clock.alarm(clock.now() + timeoutMs, () => this.#timeOut(timeoutMs));
  }

  #stopClock(): void {
    this.#cancelTimeout?.();
    this.#step.run.deps.slowTasks.remove(this);
  }

  #timeOut(timeoutMs: number): void {
    const error = new TimeoutError(
      `Step ${quote(this.#step.name)} ran past its timeout of ${formatDuration(timeoutMs)}.`,
    );
    error.stack = `${error.name}: ${error.message}`;
    const { deps, load } = this.#step.run;
    this.#span?.end({ error });
    // The signal's listeners are the job's code.
    deps.tracker.enter(load.run);
    this.abort(error);
    deps.tracker.leave();
    this.#onEnd({ error, durationMs: this.#durationMs() });
  }

  #durationMs(): number {
    return Math.round((performance.now() - this.#began) * 1000) / 1000;
  }
}
