import type { Fiber } from "./fiber.js";

/** Fibers in the order of their turns, linked through their own `next`, so a turn allocates nothing. */
export class ReadyQueue {
  #first: Fiber | undefined;
  #last: Fiber | undefined;

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  push(fiber: Fiber): void {
    if (this.#last === undefined) this.#first = fiber;
    else this.#last.next = fiber;
    this.#last = fiber;
  }

  shift(): Fiber | undefined {
    const fiber = this.#first;
    if (fiber === undefined) return undefined;
    this.#first = fiber.next;
    fiber.next = undefined;
    if (this.#first === undefined) this.#last = undefined;
    return fiber;
  }
}
