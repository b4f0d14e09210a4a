import type { CoroutineBody, Fiber, FiberScheduler } from "./fiber.js";
import { ReadyQueue } from "./ready-queue.js";

/**
 * Reading the clock costs more than a turn that only gives way. While such turns prove quick it is read
 * less and less often, down to once in this many; after any other turn it is always read.
 */
const MAX_UNTIMED_TURNS = 32;
const QUICK_MS = 0.05;

export interface CycleListener {
  onCycle(durationMs: number): void;
  onError(error: unknown, body: CoroutineBody): void;
}

/** The scheduler inside a `CoroutineThread`. A waiting fiber is in no line, so it costs a cycle nothing. */
export class RoundRobin implements FiberScheduler {
  admitted = 0;
  retired = 0;
  cycles = 0;
  readonly #maxCycleMs: number;
  readonly #listener: CycleListener;
  /** Each knows its `liveIndex` here. A `Set` would keep those that have left it from being collected young. */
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

  run(): void {
    this.#running = true;
    if (!this.#ready.isEmpty) this.#schedule();
  }

  pause(): void {
    this.#running = false;
  }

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
