import type { AsyncLockFreeDictionary } from "../concurrency/index.js";
import type { TypeRules, TypeStatus } from "../model/job-type.js";

export function hasKeyLimits(type: TypeRules): boolean {
  return type.concurrencyPerKey !== undefined || type.rateLimitPerKey !== undefined;
}

export function hasLimits(type: TypeRules): boolean {
  return type.concurrency !== undefined || type.rateLimit !== undefined || hasKeyLimits(type);
}

/** The job types that this node has code for. Changes reach the other threads with `publish`. */
export class TypeBoard {
  readonly #types = new Map<string, TypeStatus>();
  readonly #changed = new Set<TypeStatus>();
  readonly #published: AsyncLockFreeDictionary<string, TypeStatus>;

  constructor(published: AsyncLockFreeDictionary<string, TypeStatus>) {
    this.#published = published;
  }

  define(rules: TypeRules): void {
    const type: TypeStatus = { ...rules, paused: this.get(rules.name)?.paused ?? false, reached: [] };
    this.#types.set(rules.name, type);
    this.#changed.add(type);
  }

  get(name: string): TypeStatus | undefined {
    return this.#types.get(name);
  }

  all(): TypeStatus[] {
    return [...this.#types.values()];
  }

  hasCodeFor(job: { type: string; version: number }): boolean {
    return this.get(job.type)?.versions.includes(job.version) ?? false;
  }

  setPaused(type: TypeStatus, paused: boolean): void {
    if (type.paused !== paused) this.#changed.add(type);
    type.paused = paused;
  }

  setReached(type: TypeStatus, reached: TypeStatus["reached"]): void {
    if (type.reached.join() !== reached.join()) this.#changed.add(type);
    type.reached = reached;
  }

  async publish(): Promise<void> {
    if (this.#changed.size === 0) return;
    for (const type of this.#changed) this.#published.set(type.name, type);
    this.#changed.clear();
    await this.#published.flush();
  }
}
