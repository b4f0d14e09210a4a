// Stubs for a job's steps, and the tracking of its running tasks.

import { quote } from "../model/errors.js";
import { stepKindMadeBy } from "../model/step-kinds.js";
import { closest } from "../model/suggest.js";
import type { JobType } from "../runner/job-type.js";
import type { Setup } from "../runner/setup.js";
import type { RemoteTaskOptions, Task, TaskContext, TaskOptions } from "../runner/task-types.js";
import { intercept, type StepCall } from "./intercept.js";

/** A stub's result for a step that hangs. Time passes while it does, so that a timeout or a cancel can end it. */
export const neverEnds: unique symbol = Symbol.for("stepwell.neverEnds");

/** What a stub function receives: a task's context, and the stubbed step's `input`. */
export interface StubContext extends TaskContext {
  /** The argument of a pool task, or the input of a remote task, a child or a spawned job. */
  readonly input: unknown;
}

/** What replaces a step in a test: its result, or a function that gives the result or throws. */
export type Stub =
  | ((context: StubContext & Task) => unknown)
  | object
  | string
  | number
  | boolean
  | bigint
  | null
  | undefined
  | typeof neverEnds;

const NEVER = new Promise<never>(() => {});

/** Gives the options that a stubbed task keeps. The runner validates them. */
function taskOptionsOf(method: string, options: unknown): TaskOptions | undefined {
  if (method !== "invokeRemoteAndWait" || options === undefined) return options as TaskOptions | undefined;
  const { name: _name, lease: _lease, ...kept } = options as RemoteTaskOptions;
  return kept;
}

/** Replaces steps with their stubs, and tracks which tasks are running so that the test's clock can wait for them. */
export class TaskInterceptor {
  readonly #stubs: ReadonlyMap<string, Stub>;
  readonly #running = new Set<Promise<unknown>>();
  /** The names of the steps that have been asked for, and could have had a stub. */
  readonly #asked = new Set<string>();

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
      ([name, task]) =>
        [
          name,
          Object.assign(
            (argument: unknown, given?: Task<unknown>) => this.#track(task(argument, given)),
            task,
          ),
        ] as const,
    );
    return intercept({ ...type, tasks: new Map(tasks) }, () => (call) => this.#intercept(call));
  }

  /** Wraps a set-up so that its `aroundTask` counts as running before and after its task, which may hang. */
  adaptSetup(setup: Setup): Setup {
    const { aroundTask } = setup;
    if (!aroundTask) return setup;
    return {
      ...setup,
      aroundTask: async (task, next) => {
        let isOver = false;
        let release = this.#hold(task.signal);
        try {
          return await aroundTask(task, () => {
            release();
            return next().finally(() => {
              release();
              if (!isOver && !task.signal.aborted) release = this.#hold(task.signal);
            });
          });
        } finally {
          isOver = true;
          release();
        }
      },
    };
  }

  /** Gives the names of the stubs that no step has asked for. */
  unusedStubs(): string[] {
    return [...this.#stubs.keys()].filter((name) => !this.#asked.has(name));
  }

  /** Says that a stub was never used, and which step it may have been meant for. */
  describeUnused(stub: string): string {
    const real = [...this.#asked].filter((name) => !this.#stubs.has(name));
    const likely = closest(stub, real);
    return `The stub ${quote(stub)} was never used${likely === undefined ? "." : `; did you mean ${quote(likely)}, which ran for real?`}`;
  }

  /** Counts as a running task until the function that it gives is called, or the signal is aborted. */
  #hold(signal: AbortSignal): () => void {
    let release = (): void => {};
    this.#track(
      new Promise<void>((resolve) => {
        release = resolve;
      }),
      signal,
    );
    return release;
  }

  #intercept({ job, method, name, values, proceed }: StepCall): unknown {
    const [, second, third] = values;
    const category = stepKindMadeBy(method)?.category;
    const canBeStubbed = name !== undefined && (category === "task" || category === "job");
    if (canBeStubbed) this.#asked.add(name);
    if (canBeStubbed && this.#stubs.has(name)) {
      const input = method === "invokeTaskAndWait" ? undefined : second;
      // A job's options do not fit a task, and its failure is not retried.
      const options = category === "job" ? { retry: { attempts: 1 } } : taskOptionsOf(method, third);
      return job.invokeTaskAndWait(name, (context) => this.#callStub(name, context, input), options);
    }
    if (method !== "invokeTaskAndWait" || typeof second !== "function") return proceed(values);
    return proceed(values.with(1, (context: TaskContext) => this.#track(second(context), context.signal)));
  }

  #callStub(name: string, task: Task, input: unknown): unknown {
    const stub = this.#stubs.get(name);
    const result = typeof stub === "function" ? stub({ ...task, input }) : stub;
    return this.#track(result, task.signal);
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
