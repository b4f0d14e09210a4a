import type { AsyncLockFreeDictionary } from "../concurrency/index.js";
import type { Declarations } from "../model/declarations.js";
import { canRun, canRunAnywhere, type TypeRules, type TypeStatus } from "../model/job-type.js";
import { isProgramVersion } from "../model/program.js";
import type { ScheduleDeclaration } from "../model/schedule/schedule.js";
import type { StepLimit } from "../model/step-limits.js";
import type { WorkerNames } from "../model/ticket.js";

/** Whether the type has `concurrencyPerKey` or `rateLimitPerKey`. */
export function hasKeyLimits(type: TypeRules): boolean {
  return type.concurrencyPerKey !== undefined || type.rateLimitPerKey !== undefined;
}

/** Whether the type limits all its jobs together, whatever their keys. */
export function hasTypeLimits(type: TypeRules): boolean {
  return type.concurrency !== undefined || type.rateLimit !== undefined;
}

/** Whether the type has any limit. */
export function hasLimits(type: TypeRules): boolean {
  return hasTypeLimits(type) || hasKeyLimits(type);
}

/** This node's current job types, both code and programs. Changes reach the other threads with `publish`. */
export class TypeRegistry {
  /** The schedules that this node's job modules declare. */
  schedules: readonly ScheduleDeclaration[] = [];
  /** The limits on steps that its set-up defines. */
  limits: Record<string, StepLimit> = {};
  /** The workers that its HTTP thread has heard from. */
  workers: WorkerNames = {};
  readonly #types = new Map<string, TypeStatus>();
  /** The types that only other nodes have, or have had. They are published, to say why their jobs wait. */
  readonly #foreign = new Map<string, TypeStatus>();
  #peersRules = new Map<string, TypeRules[]>();
  readonly #changed = new Set<string>();
  readonly #published: AsyncLockFreeDictionary<string, TypeStatus>;

  constructor(published: AsyncLockFreeDictionary<string, TypeStatus>) {
    this.#published = published;
  }

  /** Takes in what this node's job modules declare. Call it before the engine starts. */
  declare({ types, schedules, limits }: Declarations): void {
    for (const rules of types) this.define(rules);
    this.schedules = schedules;
    this.limits = limits;
  }

  /** Adds or replaces one of this node's types. A paused type stays paused. */
  define(rules: TypeRules): void {
    const type: TypeStatus = { ...rules, paused: this.get(rules.name)?.paused ?? false, reached: [] };
    this.#types.set(rules.name, type);
    this.#foreign.delete(rules.name);
    this.#changed.add(rules.name);
  }

  /** Removes one of this node's types, as when a program is retired. */
  remove(name: string): void {
    if (this.#types.delete(name)) this.#changed.add(name);
  }

  /** Whether this node has the type from a job module, not as a program. */
  isCode(name: string): boolean {
    return this.get(name)?.versions.some((version) => !isProgramVersion(version)) ?? false;
  }

  /** Gives the type, unless only other nodes have it, or none. */
  get(name: string): TypeStatus | undefined {
    return this.#types.get(name);
  }

  /** Gives this node's types. `allKnown` also gives those of other nodes. */
  all(): TypeStatus[] {
    return [...this.#types.values()];
  }

  /** Whether this node can run the job's version. */
  hasCodeFor(job: { type: string; version: number }): boolean {
    return canRun(this.get(job.type), job.version);
  }

  /** Whether this node or a live peer can run the job's version. */
  anyNodeHasCodeFor(job: { type: string; version: number }): boolean {
    return canRunAnywhere(this.#known(job.type), job.version);
  }

  /** Gives the version for a new job: this node's highest, or if it lacks the type, the highest of the others. */
  versionForNewJobs(name: string): number | undefined {
    const { versions = [], elsewhere = [] } = this.#known(name) ?? {};
    return versions.at(-1) ?? (elsewhere.length > 0 ? Math.max(...elsewhere) : undefined);
  }

  /** Gives the versions of the type that other nodes have code for. */
  versionsElsewhere(name: string): number[] {
    return this.#known(name)?.elsewhere ?? [];
  }

  /** Gives all types, including those that only other nodes have. */
  allKnown(): TypeStatus[] {
    return [...this.#types.values(), ...this.#foreign.values()];
  }

  /** Gives the types from job modules, for this node's profile. Every node reads the programs from the store. */
  codeRules(): TypeRules[] {
    return this.all()
      .filter(({ name }) => this.isCode(name))
      .map(({ paused, reached, elsewhere, ...rules }) => rules);
  }

  /** Gives the per-key limits under which this node or another may have held the type's jobs, if there are any. */
  keyLimitsAnywhere(name: string): TypeRules | undefined {
    const own = this.get(name);
    return own && hasKeyLimits(own) ? own : this.#peersRules.get(name)?.find(hasKeyLimits);
  }

  /** Replaces what it knows of the other nodes' types. */
  setElsewhere(peersRules: TypeRules[]): void {
    this.#peersRules = new Map();
    for (const rules of peersRules) {
      const { name } = rules;
      this.#peersRules.set(name, [...(this.#peersRules.get(name) ?? []), rules]);
      if (!this.#known(name)) this.#foreign.set(name, { name, versions: [], paused: false, reached: [] });
    }
    for (const type of this.allKnown()) {
      const elsewhere = [...new Set(this.#peersRules.get(type.name)?.flatMap(({ versions }) => versions))];
      if (elsewhere.join() === (type.elsewhere?.join() ?? "")) continue;
      type.elsewhere = elsewhere;
      this.#changed.add(type.name);
    }
  }

  /** Records whether the type is paused. This does not store the pause. */
  setPaused(type: TypeStatus, paused: boolean): void {
    if (type.paused !== paused) this.#changed.add(type.name);
    type.paused = paused;
  }

  /** Records which of the type's limits are holding its queued jobs back. */
  setReached(type: TypeStatus, reached: TypeStatus["reached"]): void {
    if (type.reached.join() !== reached.join()) this.#changed.add(type.name);
    type.reached = reached;
  }

  /** Writes the changed types to the shared dictionary, and resolves when other threads can see them. */
  async publish(): Promise<void> {
    if (this.#changed.size === 0) return;
    for (const name of this.#changed) {
      const type = this.#known(name);
      if (type) this.#published.set(name, type);
      else this.#published.delete(name);
    }
    this.#changed.clear();
    await this.#published.flush();
  }

  #known(name: string): TypeStatus | undefined {
    return this.get(name) ?? this.#foreign.get(name);
  }
}
