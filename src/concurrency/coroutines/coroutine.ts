import { invalidArgument } from "../errors.js";
import { Fiber } from "./fiber.js";
import type { Steps } from "./step.js";

const fiber = Symbol("fiber");

/**
 * The base class of a generator that shares a `CoroutineThread` with others. An instance can be added only once.
 *
 * @example
 * class Greet extends Coroutine {
 *   *run() {
 *     console.log(yield* invokeTaskAndWait(readFile("name.txt", "utf8")));
 *   }
 * }
 */
export abstract class Coroutine<Result = unknown> {
  /** Does nothing and ends. Unlike any other coroutine it can be added again and again. */
  static get nullCoroutine(): Coroutine<void> {
    return nullCoroutine;
  }

  readonly [fiber]: Fiber = new Fiber(this);

  /** The coroutine's code, as a generator that is not async. It yields a `Step` to wait or to let others run. */
  abstract run(): Steps<Result>;

  /**
   * Called when `run` throws. Unless it sets `shouldTerminate`, `run` starts again on a later cycle. This
   * default terminates, and the error goes to a waiting parent or else to the thread's `error` event.
   */
  onError(error: unknown): void {
    this.shouldTerminate = true;
    this[fiber].report(error);
  }

  /** Setting it drops the coroutine, even while it waits. Its `finally` blocks do not run. */
  get shouldTerminate(): boolean {
    return this[fiber].shouldTerminate;
  }

  set shouldTerminate(value: boolean) {
    if (value) this[fiber].terminate();
    else this[fiber].shouldTerminate = this[fiber].ended;
  }

  /** Whether it can run: false while it waits for a step, and once it has ended. */
  get isReady(): boolean {
    return this[fiber].isReady;
  }
}

class NullCoroutine extends Coroutine<void> {
  *run(): Steps {}
}

const nullCoroutine = new NullCoroutine();

/** The fiber that runs a coroutine. `nullCoroutine` gets a new one each time, which is why it can be added again. */
export function fiberOf(coroutine: Coroutine): Fiber {
  if (!(coroutine instanceof Coroutine)) throw invalidArgument("A coroutine", "a Coroutine", coroutine);
  return coroutine === nullCoroutine ? new Fiber(coroutine) : coroutine[fiber];
}
