import { EventEmitter } from "node:events";
import { ConcurrencyError, invalidArgument } from "../errors.js";
import { Coroutine, fiberOf } from "./coroutine.js";
import type { CoroutineBody } from "./fiber.js";
import { RoundRobin } from "./round-robin.js";

/** A thread is `created` at first, `running` after `start`, `paused` after `pause` and `stopped` after `stop`. */
export type CoroutineThreadStatus = "created" | "running" | "paused" | "stopped";

interface Events {
  /** The thread has run out of ready coroutines or of time, and is about to return to the event loop. */
  cycle: [durationMs: number];
  /** A coroutine failed and nothing handled it. With no listener the error is printed. */
  error: [error: unknown, coroutine: Coroutine];
}

/**
 * Runs coroutines round-robin on the event loop of the thread that made it. A coroutine's turn lasts until its next
 * `yield`. A cycle of turns ends after `maxCycleMs` to let I/O in, and the next cycle continues where it stopped. With
 * no coroutine ready it uses no CPU and does not keep the process alive.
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

  /** Coroutines run only while this is `running`. */
  get status(): CoroutineThreadStatus {
    return this.#status;
  }

  /** How many coroutines were ever added. Children that run inline are not counted. */
  get startedCoroutines(): number {
    return this.#scheduler.admitted;
  }

  /** How many of those have returned, failed without a restart or been dropped. */
  get terminatedCoroutines(): number {
    return this.#scheduler.retired;
  }

  /** How many cycles have run. Each ends with a `cycle` event. */
  get cycles(): number {
    return this.#scheduler.cycles;
  }

  /** Starts running coroutines, or resumes after `pause` or `stop`. */
  start(): void {
    this.#status = "running";
    this.#scheduler.run();
  }

  /** Runs no coroutine until `start`. Each keeps its state and its position in the queue. */
  pause(): void {
    if (this.#status === "running") this.#status = "paused";
    this.#scheduler.pause();
  }

  /** Drops every coroutine, as setting its `shouldTerminate` would, and runs none until `start`. */
  stop(): void {
    this.#status = "stopped";
    this.#scheduler.pause();
    this.#scheduler.dropAll();
  }

  /** Adds coroutines to the back of the ready queue; none runs during this call. Throws for one added before. */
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
      // Rethrown later as an uncaught error, as from any listener, so that it cannot interrupt the ending coroutine.
      queueMicrotask(() => {
        throw listenerError;
      });
    }
  }
}
