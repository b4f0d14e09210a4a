import type { AsyncLockFreeDictionary } from "../concurrency/index.js";
import { canRun, canRunAnywhere, type TypeRules, type TypeStatus } from "../model/job-type.js";
import { isProgramVersion } from "../model/program.js";

export function hasKeyLimits(type: TypeRules): boolean {
  return type.concurrencyPerKey !== undefined || type.rateLimitPerKey !== undefined;
}

export function hasLimits(type: TypeRules): boolean {
  return type.concurrency !== undefined || type.rateLimit !== undefined || hasKeyLimits(type);
}

/** The job types in force on this node, code and programs. Changes reach the other threads with `publish`. */
export class TypeRegistry {
  readonly #types = new Map<string, TypeStatus>();
  /** The types that only other nodes have, or have had. They are published, to say why their jobs wait. */
  readonly #foreign = new Map<string, TypeStatus>();
  #peersRules = new Map<string, TypeRules[]>();
  readonly #changed = new Set<string>();
  readonly #published: AsyncLockFreeDictionary<string, TypeStatus>;

  constructor(published: AsyncLockFreeDictionary<string, TypeStatus>) {
    this.#published = published;
  }

  define(rules: TypeRules): void {
    const type: TypeStatus = { ...rules, paused: this.get(rules.name)?.paused ?? false, reached: [] };
    this.#types.set(rules.name, type);
    this.#foreign.delete(rules.name);
    this.#changed.add(rules.name);
  }

  remove(name: string): void {
    if (this.#types.delete(name)) this.#changed.add(name);
  }

  isCode(name: string): boolean {
    return this.get(name)?.versions.some((version) => !isProgramVersion(version)) ?? false;
  }

  get(name: string): TypeStatus | undefined {
    return this.#types.get(name);
  }

  all(): TypeStatus[] {
    return [...this.#types.values()];
  }

  hasCodeFor(job: { type: string; version: number }): boolean {
    return canRun(this.get(job.type), job.version);
  }

  anyNodeHasCodeFor(job: { type: string; version: number }): boolean {
    return canRunAnywhere(this.#known(job.type), job.version);
  }

  /** The version that a new job takes: this node's highest, or if it lacks the type, the highest of the others. */
  versionForNewJobs(name: string): number | undefined {
    const { versions = [], elsewhere = [] } = this.#known(name) ?? {};
    return versions.at(-1) ?? (elsewhere.length > 0 ? Math.max(...elsewhere) : undefined);
  }

  /** With those that only other nodes have. */
  allKnown(): TypeStatus[] {
    return [...this.#types.values(), ...this.#foreign.values()];
  }

  /** Without the programs, which every node reads from the store. */
  codeRules(): TypeRules[] {
    return this.all()
      .filter(({ name }) => this.isCode(name))
      .map(({ paused, reached, elsewhere, ...rules }) => rules);
  }

  /** The limits by which this node or another may have held the type's jobs. */
  keyLimitsAnywhere(name: string): TypeRules | undefined {
    const own = this.get(name);
    return own && hasKeyLimits(own) ? own : this.#peersRules.get(name)?.find(hasKeyLimits);
  }

  /** Takes the types of all the other nodes. */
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

  setPaused(type: TypeStatus, paused: boolean): void {
    if (type.paused !== paused) this.#changed.add(type.name);
    type.paused = paused;
  }

  setReached(type: TypeStatus, reached: TypeStatus["reached"]): void {
    if (type.reached.join() !== reached.join()) this.#changed.add(type.name);
    type.reached = reached;
  }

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
