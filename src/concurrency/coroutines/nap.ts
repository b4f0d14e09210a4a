import type { Waker } from "./fiber.js";
import { Step } from "./step.js";

/** A wait that other code ends by a call. A promise would do, but costs more and wakes its coroutine a cycle later. */
export class Nap {
  #waker: Waker | undefined;

  /** One coroutine yields this, as often as it likes. */
  readonly step: Step<void> = new Step((fiber) => {
    this.#waker = fiber.suspend();
    return undefined;
  });

  /** Does nothing unless the coroutine is waiting at `step`. */
  end(): void {
    const fiber = this.#waker?.fiber;
    this.#waker = undefined;
    fiber?.resume(undefined);
  }
}
