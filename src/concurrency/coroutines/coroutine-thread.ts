import { EventEmitter } from "node:events";
import { ConcurrencyError, invalidArgument } from "../errors.js";
import { Coroutine, fiberOf } from "./coroutine.js";
import type { CoroutineBody } from "./fiber.js";
import { RoundRobin } from "./round-robin.js";

export type CoroutineThreadStatus = "created" | "running" | "paused" | "stopped";

interface Events {
  /** The thread has run out of ready coroutines or of time, and is about to return to the event loop. */
  cycle: [durationMs: number];
  /** A coroutine failed and nothing handled it. With no listener the error is printed. */
  error: [error: unknown, coroutine: Coroutine];
}

/**
 * Runs coroutines in strict rotation, on the event loop of the thread that made it. After `maxCycleMs` it
 * lets I/O in and then goes on where it stopped. With none ready it uses no CPU and keeps nothing alive.
 *
 * @example
 * const thread = new CoroutineThread();
 * thread.start();
 * thread.addCoroutine(new Greet(), new Greet());
 */
export class CoroutineThread extends EventEmitter<Events> {
  readonly #scheduler: RoundRobin;
  #status: CoroutineThreadStatus = "created";

  constructor(readonly maxCycleMs = 10) {
    super();
    if (!(maxCycleMs >= 0)) throw invalidArgument("maxCycleMs", "0 or more milliseconds", maxCycleMs);
    this.#scheduler = new RoundRobin(maxCycleMs, {
      onCycle: (durationMs) => this.emit("cycle", durationMs),
      onError: (error, body) => this.#report(error, body),
    });
  }

  get status(): CoroutineThreadStatus {
    return this.#status;
  }

  /** How many coroutines were ever added. Children that run inline are not counted. */
  get startedCoroutines(): number {
    return this.#scheduler.admitted;
  }

  /** How many of those have returned, failed for good or been dropped. */
  get terminatedCoroutines(): number {
    return this.#scheduler.retired;
  }

  get cycles(): number {
    return this.#scheduler.cycles;
  }

  /** Starts, or goes on after `pause` or `stop`. */
  start(): void {
    this.#status = "running";
    this.#scheduler.run();
  }

  /** Gives no more turns until `start`. Every coroutine keeps its place. */
  pause(): void {
    if (this.#status === "running") this.#status = "paused";
    this.#scheduler.pause();
  }

  /** Drops every coroutine, as its `shouldTerminate` would, and gives no more turns until `start`. */
  stop(): void {
    this.#status = "stopped";
    this.#scheduler.pause();
    this.#scheduler.dropAll();
  }

  /** Puts coroutines at the back of the line. None runs before this call has returned. */
  addCoroutine(...coroutines: Coroutine[]): void {
    for (const coroutine of coroutines) {
      const fiber = fiberOf(coroutine);
      if (fiber.scheduler !== undefined) {
        const name = coroutine.constructor.name || "coroutine";
        throw new ConcurrencyError("invalid_argument", `This ${name} was added before: make a new one`);
      }
      this.#scheduler.admit(fiber);
    }
  }

  #report(error: unknown, body: CoroutineBody): void {
    try {
      if (body instanceof Coroutine && this.listenerCount("error") > 0) this.emit("error", error, body);
      else console.error("A coroutine failed:", error);
    } catch (listenerError) {
      // It is uncaught, as from any listener, but must not unwind the coroutine that is being ended.
      queueMicrotask(() => {
        throw listenerError;
      });
    }
  }
}
