import type { Branch, DataStep, ProgramHost, Steps } from "../expressions/program/index.js";
import type { JobContext } from "../runner/definition.js";
import type { CallSettings } from "./http.js";
import type { Services } from "./services.js";

/** Passes a program's calls on to its `job`, which checks every argument itself, as it does for plain JavaScript. */
export class JobHost implements ProgramHost {
  readonly id: string;
  readonly type: string;
  isCorrected = false;
  readonly #job: JobContext;
  readonly #services: Services;
  readonly #settings: Omit<CallSettings, "options">;

  constructor(job: JobContext, services: Services, settings: Omit<CallSettings, "options">) {
    this.#settings = settings;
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
    return this.#services.call(this.#job, service, method, args, { ...this.#settings, options });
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
