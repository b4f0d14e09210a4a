import type { Waker } from "./fiber.js";
import { Step } from "./step.js";

/**
 * Suspends a coroutine until other code calls `end`. A promise would do the same, but costs more and wakes the
 * coroutine a cycle later.
 */
export class Nap {
  #waker: Waker | undefined;

  /** The step to yield in order to wait. It is reusable, but by one coroutine only. */
  readonly step: Step<void> = new Step((fiber) => {
    this.#waker = fiber.suspend();
    return undefined;
  });

  /** Wakes the coroutine. Does nothing unless it is waiting at `step`. */
  end(): void {
    const fiber = this.#waker?.fiber;
    this.#waker = undefined;
    fiber?.resume(undefined);
  }
}
