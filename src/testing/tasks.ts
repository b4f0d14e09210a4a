// Stubs for a job's steps, and the tracking of its running tasks.
import { stepKindMadeBy } from "../model/step-kinds.js";
import type { TaskContext, TaskOptions } from "../runner/definition.js";
import type { JobType } from "../runner/job-type.js";
import { intercept, type StepCall } from "./intercept.js";

/** A stub's result for a step that hangs. Time passes while it does, so that a timeout or a cancel can end it. */
export const neverEnds: unique symbol = Symbol.for("stepwell.neverEnds");

/** What a stub function receives: a task's context, and the stubbed step's `input`. */
export interface StubContext extends TaskContext {
  /** The argument of a pool task, or the input of a child or a spawned job. */
  readonly input: unknown;
}

/** What replaces a step in a test: its result, or a function that gives the result or throws. */
export type Stub =
  | ((context: StubContext) => unknown)
  | object
  | string
  | number
  | boolean
  | bigint
  | null
  | undefined
  | typeof neverEnds;

const NEVER = new Promise<never>(() => {});

/** Replaces steps with their stubs, and tracks which tasks are running so that the test's clock can wait for them. */
export class TaskInterceptor {
  readonly #stubs: ReadonlyMap<string, Stub>;
  readonly #running = new Set<Promise<unknown>>();

  constructor(stubs: Record<string, Stub>) {
    this.#stubs = new Map(Object.entries(stubs));
  }

  /** Resolves when the next running task ends or is aborted. Undefined if none is running. */
  get next(): Promise<unknown> | undefined {
    return this.#running.size > 0 ? Promise.race(this.#running) : undefined;
  }

  /** Wraps a job type so that its stubbed steps are replaced and its tasks are tracked. */
  adapt(type: JobType): JobType {
    const tasks = Array.from(
      type.tasks,
      ([name, task]) => [name, (argument: unknown) => this.#track(task(argument))] as const,
    );
    return intercept({ ...type, tasks: new Map(tasks) }, () => (call) => this.#intercept(call));
  }

  #intercept({ job, method, name, values, proceed }: StepCall): unknown {
    const [, second, third] = values;
    const category = stepKindMadeBy(method)?.category;
    if (name !== undefined && (category === "task" || category === "job") && this.#stubs.has(name)) {
      const input = method === "invokeTaskAndWait" ? undefined : second;
      // The runner validates a task's options. A job's options do not fit a task, and its failure is not retried.
      const options = category === "job" ? { retry: { attempts: 1 } } : (third as TaskOptions);
      return job.invokeTaskAndWait(name, (context) => this.#callStub(name, context, input), options);
    }
    if (method !== "invokeTaskAndWait" || typeof second !== "function") return proceed(values);
    return proceed(values.with(1, (context: TaskContext) => this.#track(second(context), context.signal)));
  }

  #callStub(name: string, { signal, attempt, key, progress }: TaskContext, input: unknown): unknown {
    const stub = this.#stubs.get(name);
    const result = typeof stub === "function" ? stub({ signal, attempt, key, progress, input }) : stub;
    return this.#track(result, signal);
  }

  #track(result: unknown, signal?: AbortSignal): unknown {
    if (result === neverEnds) return NEVER;
    if (typeof Reflect.get(Object(result), "then") !== "function") return result;
    // Made once, since some thenables, such as query builders, do their work at every `then`.
    const promise = Promise.resolve(result);
    const ended: Promise<unknown> = new Promise((resolve) => {
      promise.then(resolve, resolve);
      signal?.addEventListener("abort", resolve);
    }).then(() => this.#running.delete(ended));
    this.#running.add(ended);
    return promise.then((value) => (value === neverEnds ? NEVER : value));
  }
}
