import type { CoroutineBody, Fiber, FiberScheduler } from "./fiber.js";
import { ReadyQueue } from "./ready-queue.js";

/**
 * The most turns between two readings of the clock. A reading costs more than a turn that only yields `Step.current`,
 * so while such turns are quick the interval doubles, up to this. After any other turn the clock is always read.
 */
const MAX_UNTIMED_TURNS = 32;
const QUICK_MS = 0.05;

/** What the scheduler reports to its `CoroutineThread`. */
export interface CycleListener {
  /** Called at the end of each cycle, just before the return to the event loop. */
  onCycle(durationMs: number): void;
  /** Called with an error that no coroutine handled. */
  onError(error: unknown, body: CoroutineBody): void;
}

/**
 * The scheduler inside a `CoroutineThread`: runs ready fibers in FIFO order, in cycles of about `maxCycleMs` at most. A
 * waiting fiber is in no queue, so it costs a cycle nothing.
 */
export class RoundRobin implements FiberScheduler {
  admitted = 0;
  retired = 0;
  cycles = 0;
  readonly #maxCycleMs: number;
  readonly #listener: CycleListener;
  /**
   * The fibers that have not ended, each at its `liveIndex`. A `Set` would keep removed ones from being collected in
   * V8's young generation.
   */
  readonly #live: Fiber[] = [];
  readonly #ready = new ReadyQueue();
  readonly #restarting: Fiber[] = [];
  #running = false;
  /** True from when a cycle is scheduled until it has run. */
  #cycleDue = false;

  constructor(maxCycleMs: number, listener: CycleListener) {
    this.#maxCycleMs = maxCycleMs;
    this.#listener = listener;
  }

  /** Starts or resumes. The first cycle runs on a later event-loop iteration. */
  run(): void {
    this.#running = true;
    if (!this.#ready.isEmpty) this.#schedule();
  }

  /** Stops after the current turn, and keeps the ready queue. */
  pause(): void {
    this.#running = false;
  }

  /** Terminates every fiber, waiting or ready. */
  dropAll(): void {
    for (const fiber of [...this.#live]) fiber.terminate();
    while (this.#ready.shift() !== undefined);
  }

  admit(fiber: Fiber): void {
    fiber.scheduler = this;
    fiber.liveIndex = this.#live.push(fiber) - 1;
    this.admitted++;
    this.makeReady(fiber);
  }

  makeReady(fiber: Fiber): void {
    this.#ready.push(fiber);
    this.#schedule();
  }

  makeReadyNextCycle(fiber: Fiber): void {
    this.#restarting.push(fiber);
  }

  retire(fiber: Fiber): void {
    if (fiber.liveIndex === undefined) return;
    const last = this.#live.pop();
    if (last !== undefined && last !== fiber) {
      last.liveIndex = fiber.liveIndex;
      this.#live[last.liveIndex] = last;
    }
    fiber.liveIndex = undefined;
    this.retired++;
  }

  report(error: unknown, body: CoroutineBody): void {
    this.#listener.onError(error, body);
  }

  #schedule(): void {
    if (this.#cycleDue || !this.#running) return;
    this.#cycleDue = true;
    setImmediate(this.#cycle);
  }

  readonly #cycle = (): void => {
    if (!this.#running) {
      this.#cycleDue = false;
      return;
    }
    const startMs = performance.now();
    this.#takeTurns(startMs);
    for (const fiber of this.#restarting.splice(0)) this.#ready.push(fiber);
    this.#cycleDue = false;
    if (!this.#ready.isEmpty) this.#schedule();
    this.cycles++;
    this.#listener.onCycle(performance.now() - startMs);
  };

  #takeTurns(startMs: number): void {
    let lastMs = startMs;
    let stride = 1;
    let untimed = 0;
    while (this.#running) {
      const fiber = this.#ready.shift();
      if (fiber === undefined) return;
      let next = fiber.advance();
      while (next !== undefined) next = next.advance();
      if (fiber.spinning && ++untimed < stride) continue;
      const nowMs = performance.now();
      if (nowMs - startMs >= this.#maxCycleMs) return;
      stride = fiber.spinning && nowMs - lastMs < QUICK_MS ? Math.min(stride * 2, MAX_UNTIMED_TURNS) : 1;
      lastMs = nowMs;
      untimed = 0;
    }
  }
}
