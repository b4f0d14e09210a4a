import { randomUUID } from "node:crypto";
import { type Duration, type Instant, parseDuration, parseInstant } from "../model/time.js";
import type { SubmissionFields } from "../model/wire.js";
import type { JobContext } from "./definition.js";
import { type Begin, StepRequest } from "./step.js";
import type { StepHost } from "./step-host.js";
import { child, spawn, type TypeReference } from "./steps/child.js";
import { all, map, race } from "./steps/fork.js";
import { giveWay, log, progress, remember } from "./steps/immediate.js";
import { local, shield } from "./steps/nested.js";
import { patched } from "./steps/patched.js";
import { poolTask } from "./steps/pool-task.js";
import { remoteTask } from "./steps/remote-task.js";
import { waitForSignal } from "./steps/signal.js";
import { signalUrl } from "./steps/signal-url.js";
import { sleep } from "./steps/sleep.js";
import { task } from "./steps/task.js";
import type { Progress, RemoteTaskOptions, Task, TaskOptions } from "./task-types.js";

const NO_TAGS: readonly string[] = Object.freeze([]);

/**
 * The `job` that a job's code is given. Arguments are checked here, so that an error's stack shows the call. The
 * methods are fields, so that `job` can be destructured. `JobContext` declares each step's result type; a
 * `StepRequest<never>` fits them all.
 */
export class Context implements JobContext {
  readonly id: string;
  readonly type: string;
  readonly key: string | null;
  readonly tags: readonly string[];
  readonly parentId: string | null;
  readonly scheduledFor: Date | null;
  readonly #run: StepHost;

  constructor(run: StepHost) {
    const { id, type, key = null, parentId = null, options } = run.load;
    this.id = id;
    this.type = type;
    this.key = key;
    this.tags = options?.tags ? Object.freeze(options.tags) : NO_TAGS;
    this.parentId = parentId;
    this.scheduledFor = options?.scheduledFor === undefined ? null : new Date(options.scheduledFor);
    this.#run = run;
  }

  readonly invokeTaskAndWait = (
    name: string,
    work: (task: Task) => unknown,
    options?: TaskOptions,
  ): StepRequest<never> => this.#step("invokeTaskAndWait", task(this.#run, name, work, options));

  readonly invokeAsTaskAndWait = (
    name: string,
    argument?: unknown,
    options?: TaskOptions,
  ): StepRequest<never> => this.#step("invokeAsTaskAndWait", poolTask(this.#run, name, argument, options));

  readonly invokeRemoteAndWait = (
    queue: string,
    input?: unknown,
    options?: RemoteTaskOptions,
  ): StepRequest<never> => this.#step("invokeRemoteAndWait", remoteTask(queue, input, options));

  readonly invokeLocalAndWait = (steps: unknown): StepRequest<never> =>
    this.#step("invokeLocalAndWait", local(steps), [steps]);

  readonly invokeCoroutineAndWait = (
    type: TypeReference,
    input?: unknown,
    options?: SubmissionFields,
  ): StepRequest<never> => this.#step("invokeCoroutineAndWait", child(type, input, options));

  readonly spawn = (type: TypeReference, input?: unknown, options?: SubmissionFields): StepRequest<never> =>
    this.#step("spawn", spawn(type, input, options));

  readonly all = (branches: readonly unknown[]): StepRequest<never> =>
    this.#step("all", all(branches), branches);

  readonly map = <Item>(
    items: Iterable<Item>,
    branch: (item: Item, index: number) => unknown,
    options?: { concurrency?: number },
  ): StepRequest<never> => this.#step("map", map(items, branch, options));

  readonly race = (branches: readonly unknown[]): StepRequest<never> =>
    this.#step("race", race(branches), branches);

  readonly sleep = (duration: Duration): StepRequest<never> => {
    const ms = parseDuration(duration);
    return this.#step(
      "sleep",
      sleep((now) => now + ms),
    );
  };

  readonly sleepUntil = (instant: Instant): StepRequest<never> => {
    const until = parseInstant(instant);
    return this.#step(
      "sleepUntil",
      sleep(() => until),
    );
  };

  readonly waitForSignal = (name: string, options?: { timeout?: Duration }): StepRequest<never> =>
    this.#step("waitForSignal", waitForSignal(name, options));

  readonly signalUrl = (name: string, options?: { expiresIn?: Duration }): StepRequest<never> =>
    this.#step("signalUrl", signalUrl(name, options));

  readonly progress = (value: Progress): StepRequest<never> => this.#step("progress", progress(value));

  readonly log = (message: string, data?: unknown): StepRequest<never> =>
    this.#step("log", log(message, data));

  readonly now = (): StepRequest<never> =>
    this.#step(
      "now",
      remember("now", () => new Date(this.#run.scheduler.now())),
    );

  readonly random = (): StepRequest<never> => this.#step("random", remember("random", Math.random));

  readonly uuid = (): StepRequest<never> => this.#step("uuid", remember("uuid", randomUUID));

  readonly patched = (name: string): StepRequest<never> => this.#step("patched", patched(name));

  readonly shield = (steps: unknown): StepRequest<never> => this.#step("shield", shield(steps), [steps]);

  readonly giveWay = (): StepRequest<never> => this.#step("giveWay", giveWay);

  /**
   * Makes a step, and tracks it as unused until it is yielded. Any steps among `parts`, its branches, count as used.
   */
  #step(method: string, begin: Begin, parts: readonly unknown[] = []): StepRequest<never> {
    const { unusedSteps } = this.#run;
    for (const part of parts) if (part instanceof StepRequest) unusedSteps.delete(part);
    const step = new StepRequest<never>(method, begin);
    unusedSteps.add(step);
    return step;
  }
}
