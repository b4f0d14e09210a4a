// Knows which loading files wait for an `import()`, so that a cycle of waits can be broken instead of hanging.
import { AsyncLocalStorage } from "node:async_hooks";

/** A file that is loading, and whose top level may await the imports that are made meanwhile on its behalf. */
export interface Awaiter {
  file: string;
  /** Resolves when it has begun to run, and so has exports to give. */
  begun?: Promise<void>;
}

interface Loading extends Awaiter {
  /** The files that run together with it, in a cycle of static imports. */
  cycle: ReadonlySet<string>;
  begin(): void;
}

export class Awaits {
  readonly #importsOf: (file: string) => string[];
  /** The `import()` may stand in any function that the file calls, so only the async context says whose it is. */
  readonly #context = new AsyncLocalStorage<Loading>();
  readonly #loading = new Set<Loading>();
  readonly #waits = new Set<{ awaiter: string; target: string }>();

  /** `importsOf` gives the files that a file's static imports wait for. */
  constructor(importsOf: (file: string) => string[]) {
    this.#importsOf = importsOf;
  }

  /** The loading file on whose behalf the calling code runs. */
  get current(): Awaiter | undefined {
    const loading = this.#context.getStore();
    return loading && this.#loading.has(loading) ? loading : undefined;
  }

  /** Runs `load` with the file as `current`. */
  async load(file: string, cycle: ReadonlySet<string>, load: () => Promise<unknown>): Promise<unknown> {
    let begin = (): void => {};
    const begun = new Promise<void>((resolve) => {
      begin = resolve;
    });
    const loading = { file, cycle, begun, begin };
    this.#loading.add(loading);
    try {
      return await this.#context.run(loading, load);
    } finally {
      begin();
      this.#loading.delete(loading);
      // While it is on, it slows every promise of the thread.
      if (this.#loading.size === 0) this.#context.disable();
    }
  }

  /** Says that the file has begun to run. */
  begin(file: string): void {
    for (const { cycle, begin } of this.#loading) if (cycle.has(file)) begin();
  }

  /** Runs `load`, and meanwhile counts `awaiter` as waiting for `target`. */
  async wait(awaiter: string, target: string, load: () => Promise<unknown>): Promise<unknown> {
    const wait = { awaiter, target };
    this.#waits.add(wait);
    return load().finally(() => this.#waits.delete(wait));
  }

  /** Whether the file is `other`, or waits for it, itself or through others. */
  leadsTo(file: string, other: string | undefined): boolean {
    if (other === undefined) return false;
    const reached = new Set([file]);
    for (const each of reached) {
      for (const next of this.#importsOf(each)) reached.add(next);
      for (const { awaiter, target } of this.#waits) if (awaiter === each) reached.add(target);
    }
    return reached.has(other);
  }
}
