import type { Branch, DataStep, ProgramHost, Steps } from "../expressions/program/index.js";
import type { JobContext } from "../runner/definition.js";
import type { RetryPolicy } from "../runner/retry-policy.js";
import type { Services } from "./services.js";

/** Passes a program's calls on to its `job`, which checks every argument itself, as it does for plain JavaScript. */
export class JobHost implements ProgramHost {
  readonly id: string;
  readonly type: string;
  isCorrected = false;
  readonly #job: JobContext;
  readonly #services: Services;
  readonly #retry: RetryPolicy;

  /** `retry` is the program's own policy. */
  constructor(job: JobContext, services: Services, retry: RetryPolicy) {
    this.#retry = retry;
    this.id = job.id;
    this.type = job.type;
    this.#job = job;
    this.#services = services;
  }

  get key(): string | null {
    return this.#job.key;
  }

  get tags(): readonly string[] {
    return this.#job.tags;
  }

  get parentId(): string | null {
    return this.#job.parentId;
  }

  get scheduledFor(): Date | null {
    return this.#job.scheduledFor;
  }

  step(name: DataStep, args: unknown[]): Steps<unknown> {
    return Reflect.apply(this.#job[name], this.#job, args);
  }

  callService(service: string, method: string, args: unknown[], options?: unknown): Steps<unknown> {
    return this.#services.call(this.#job, service, method, args, { options, retry: this.#retry });
  }

  giveWay(): Steps<unknown> {
    return this.#job.giveWay();
  }

  all(branches: Branch<unknown>[]): Steps<unknown, unknown[]> {
    return this.#job.all(branches);
  }

  race(branches: Branch<unknown>[]): Steps<unknown> {
    return this.#job.race(branches);
  }

  map(
    items: number[],
    branch: (item: number) => Branch<unknown>,
    options: unknown,
  ): Steps<unknown, unknown[]> {
    return Reflect.apply(this.#job.map, this.#job, [items, branch, options]);
  }

  shield(body: () => Branch<unknown>): Steps<unknown> {
    return this.#job.shield(body);
  }
}
