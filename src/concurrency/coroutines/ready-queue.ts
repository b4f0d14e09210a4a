import type { Fiber } from "./fiber.js";

/** A FIFO queue of the fibers that can run. They are linked through their own `next`, so it allocates nothing. */
export class ReadyQueue {
  #first: Fiber | undefined;
  #last: Fiber | undefined;

  /** A dropped fiber counts until it is shifted out. */
  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  /** Adds a fiber at the back. It must not be in the queue already. */
  push(fiber: Fiber): void {
    if (this.#last === undefined) this.#first = fiber;
    else this.#last.next = fiber;
    this.#last = fiber;
  }

  /** Removes and returns the fiber at the front, if any. */
  shift(): Fiber | undefined {
    const fiber = this.#first;
    if (fiber === undefined) return undefined;
    this.#first = fiber.next;
    fiber.next = undefined;
    if (this.#first === undefined) this.#last = undefined;
    return fiber;
  }
}
