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
 * A lock-free condition variable in shared memory: threads wait until a condition may hold, and `ring` notifies them.
 * While nobody waits, `ring` costs two loads. It takes three words: `rings`, which waiters sleep on; `requested`, which
 * each waiter increments; and `served`, the value of `requested` that the last complete `ring` saw.
 *
 * A waiter increments `requested` and then tests the condition, while a notifier makes it true and then reads
 * `requested`, so one of them sees the other. `served` is written last: if a notifier dies half-way, the next one
 * notifies in its place.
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

  /** Wakes the waiters on every thread. Call it after making the condition true. */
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

  /** Calls `listener` once, perhaps immediately, when the condition may hold. Does not keep the thread alive. */
  listen(listener: () => void): void {
    this.#listeners.add(listener);
    const rings = Atomics.load(this.#words, this.#rings);
    Atomics.add(this.#words, this.#requested, 1);
    if (this.#condition()) this.#wakeAll();
    else if (!this.#armed) this.#arm(rings);
  }

  /** Removes a listener that has not been called yet. */
  forget(listener: () => void): void {
    this.#listeners.delete(listener);
    // End our pending `waitAsync`, through which V8 retains the whole buffer. Other threads wake spuriously.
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
