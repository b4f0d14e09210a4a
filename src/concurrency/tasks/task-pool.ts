import { availableParallelism } from "node:os";
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import type { Piscina } from "piscina";
import { ConcurrencyError, invalidArgument } from "../errors.js";
import { CONTAINED_HEAP } from "./heap-limits.js";
import type { TaskCall } from "./task-thread.js";

const IDLE_THREAD_MS = 5000;

/** The size of a `TaskPool`, and how long it keeps its threads. */
export interface TaskPoolOptions {
  /** The most tasks that run at once: as many as there are cores, unless given. */
  threads?: number;
  /** Keeps idle threads until the pool is closed, for tasks that hold something costly between calls. */
  keepsThreads?: boolean;
}

/**
 * Worker threads for CPU-heavy functions. Threads start when tasks need them and end after five idle
 * seconds; an idle one never keeps the process alive.
 *
 * @example
 * const pool = new TaskPool({ threads: 2 });
 * await pool.run(new URL("./primes.js", import.meta.url), "countPrimes", 1e7);
 * await pool.close();
 */
export class TaskPool {
  readonly threads: number;
  readonly #idleMs: number;
  #piscina: Promise<Piscina> | undefined;
  #closed = false;
  #running = 0;
  /**
   * Tasks wait for a thread here and not in piscina, which does not replace a thread that was aborted or
   * has exited until another task is submitted, and so would leave its queue stranded.
   */
  readonly #waiting = new Set<() => void>();

  constructor({ threads = availableParallelism(), keepsThreads = false }: TaskPoolOptions = {}) {
    if (!(Number.isInteger(threads) && threads >= 1)) {
      throw invalidArgument("threads", "a whole number, 1 or more", threads);
    }
    this.threads = threads;
    this.#idleMs = keepsThreads ? Infinity : IDLE_THREAD_MS;
  }

  /** Calls a module's export on a thread. An abort ends that thread and rejects with the signal's reason. */
  async run<T = unknown>(
    moduleUrl: string | URL,
    exportName: string,
    argument?: unknown,
    { signal }: { signal?: AbortSignal | undefined } = {},
  ): Promise<T> {
    const call: TaskCall = { moduleUrl: toHref(moduleUrl), exportName, argument };
    this.#throwIfAbortedOrClosed(signal);
    await this.#acquireThread(signal);
    try {
      this.#throwIfAbortedOrClosed(signal);
      this.#piscina ??= startPiscina(this.threads, this.#idleMs);
      const piscina = await this.#piscina;
      this.#throwIfAbortedOrClosed(signal);
      return await piscina.run(call, { signal: signal ?? null });
    } catch (error) {
      this.#throwIfAbortedOrClosed(signal);
      throw error;
    } finally {
      this.#releaseThread();
    }
  }

  /** Ends the threads. Tasks that are running or waiting reject. */
  async close(): Promise<void> {
    this.#closed = true;
    await (await this.#piscina)?.destroy();
  }

  #throwIfAbortedOrClosed(signal: AbortSignal | undefined): void {
    signal?.throwIfAborted();
    if (this.#closed) throw new ConcurrencyError("disposed", "This TaskPool was closed");
  }

  #acquireThread(signal: AbortSignal | undefined): Promise<void> | undefined {
    if (this.#running < this.threads) {
      this.#running++;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const start = (): void => {
        signal?.removeEventListener("abort", abort);
        resolve();
      };
      const abort = (): void => {
        this.#waiting.delete(start);
        reject(signal?.reason);
      };
      signal?.addEventListener("abort", abort, { once: true });
      this.#waiting.add(start);
    });
  }

  #releaseThread(): void {
    const [next] = this.#waiting;
    if (next === undefined) {
      this.#running--;
      return;
    }
    this.#waiting.delete(next);
    next();
  }
}

async function startPiscina(threads: number, idleMs: number): Promise<Piscina> {
  const { Piscina } = await import("piscina");
  const piscina = new Piscina({
    filename: new URL("./task-thread.js", import.meta.url).href,
    minThreads: 0,
    maxThreads: threads,
    idleTimeout: idleMs,
    recordTiming: false,
    resourceLimits: CONTAINED_HEAP,
    // Otherwise a thread blocks between tasks, and what the last one printed or left running is held up.
    atomics: "disabled",
  });
  // A leftover callback threw after its task had ended. That thread is gone, and no task is left to fail.
  piscina.on("error", (error: unknown) => console.error("An idle thread of a TaskPool failed:", error));
  return piscina;
}

function toHref(moduleUrl: string | URL): string {
  if (typeof moduleUrl === "function") {
    throw new ConcurrencyError(
      "invalid_argument",
      'A function cannot cross threads. Export it from a module of its own, such as work.js, and pass new URL("./work.js", import.meta.url), the export\'s name and one argument',
    );
  }
  const text = String(moduleUrl);
  if (isAbsolute(text)) return pathToFileURL(text).href;
  if (URL.canParse(text)) return text;
  throw new ConcurrencyError(
    "invalid_argument",
    `A task's module must be a URL or an absolute path: write new URL(${JSON.stringify(text)}, import.meta.url)`,
  );
}
