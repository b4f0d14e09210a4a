import type { AsyncLockFreeDictionary } from "../concurrency/index.js";
import { canRun, type TypeRules, type TypeStatus } from "../model/job-type.js";
import { isProgramVersion } from "../model/program.js";

export function hasKeyLimits(type: TypeRules): boolean {
  return type.concurrencyPerKey !== undefined || type.rateLimitPerKey !== undefined;
}

export function hasLimits(type: TypeRules): boolean {
  return type.concurrency !== undefined || type.rateLimit !== undefined || hasKeyLimits(type);
}

/** The job types in force on this node, code and programs. Changes reach the other threads with `publish`. */
export class TypeBoard {
  readonly #types = new Map<string, TypeStatus>();
  readonly #changed = new Set<string>();
  readonly #published: AsyncLockFreeDictionary<string, TypeStatus>;

  constructor(published: AsyncLockFreeDictionary<string, TypeStatus>) {
    this.#published = published;
  }

  define(rules: TypeRules): void {
    const type: TypeStatus = { ...rules, paused: this.get(rules.name)?.paused ?? false, reached: [] };
    this.#types.set(rules.name, type);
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
      const type = this.get(name);
      if (type) this.#published.set(name, type);
      else this.#published.delete(name);
    }
    this.#changed.clear();
    await this.#published.flush();
  }
}
