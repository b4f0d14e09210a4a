import { setInterval } from "node:timers";

// A pending `Atomics.waitAsync` does not keep its thread alive, so one timer that never fires does.
let keepAlive: NodeJS.Timeout | undefined;
let holds = 0;

function holdThread(): void {
  keepAlive ??= setInterval(() => {}, 2 ** 31 - 1);
  if (holds++ === 0) keepAlive.ref();
}

function releaseThread(): void {
  if (--holds === 0) keepAlive?.unref();
}

/**
 * Lets threads sleep until a condition in shared memory may hold. While nobody sleeps, ringing costs two
 * loads. It takes three words: `rings`, which sleepers wait on; `requested`, which each sleeper raises; and
 * `served`, the value of `requested` that the last complete ring saw.
 *
 * A sleeper asks and then tests the condition, while a ringer makes it true and then looks for askers, so
 * one of them sees the other. `served` is written last: if a ringer dies half-way, the next one rings.
 */
export class Doorbell {
  readonly #words: Int32Array;
  readonly #rings: number;
  readonly #requested: number;
  readonly #served: number;
  readonly #condition: () => boolean;
  readonly #listeners = new Set<() => void>();
  #armed = false;

  constructor(words: Int32Array, firstWord: number, condition: () => boolean) {
    this.#words = words;
    this.#rings = firstWord;
    this.#requested = firstWord + 1;
    this.#served = firstWord + 2;
    this.#condition = condition;
  }

  ring(): void {
    const requested = Atomics.load(this.#words, this.#requested);
    if (requested === Atomics.load(this.#words, this.#served)) return;
    Atomics.add(this.#words, this.#rings, 1);
    Atomics.notify(this.#words, this.#rings);
    Atomics.store(this.#words, this.#served, requested);
  }

  /** Resolves when the condition may hold or the signal aborts, and keeps the thread alive until then. */
  wait(signal?: AbortSignal): Promise<void> {
    if (signal?.aborted || this.#condition()) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.forget(wake);
        signal?.removeEventListener("abort", wake);
        releaseThread();
        resolve();
      };
      holdThread();
      signal?.addEventListener("abort", wake);
      this.listen(wake);
    });
  }

  /** Calls `listener` once, perhaps at once, when the condition may hold. The thread may end meanwhile. */
  listen(listener: () => void): void {
    this.#listeners.add(listener);
    const rings = Atomics.load(this.#words, this.#rings);
    Atomics.add(this.#words, this.#requested, 1);
    if (this.#condition()) this.#wakeAll();
    else if (!this.#armed) this.#arm(rings);
  }

  forget(listener: () => void): void {
    this.#listeners.delete(listener);
    // V8 holds on to a pending `waitAsync`, and through it to the whole buffer. Other threads wake for nothing.
    if (this.#armed && this.#listeners.size === 0) Atomics.notify(this.#words, this.#rings);
  }

  // A `waitAsync` cannot be cancelled. All listeners share one, so that aborted waits do not pile up.
  #arm(rings: number): void {
    const sleep = Atomics.waitAsync(this.#words, this.#rings, rings);
    if (!sleep.async) {
      this.#wakeAll();
      return;
    }
    this.#armed = true;
    void sleep.value.then(() => {
      this.#armed = false;
      this.#wakeAll();
    });
  }

  #wakeAll(): void {
    const listeners = [...this.#listeners];
    this.#listeners.clear();
    for (const listener of listeners) listener();
  }
}
