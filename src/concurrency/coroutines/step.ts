import type { Fiber } from "./fiber.js";

/** The generator of a coroutine, or of a helper that it calls with `yield*`. */
export type Steps<Result = void> = Generator<Step | null | undefined, Result, unknown>;

/** The key of a step's start function: a symbol, so that users cannot call it. */
export const begin = Symbol("begin");

/** What a coroutine yields. `yield step` and `yield* step` do the same, but only the second is typed. */
export class Step<Result = unknown> {
  /** Yield this to let others run: the coroutine continues when every other ready one has had a turn. */
  static readonly current: Step<void> = new Step((fiber) => {
    fiber.resume(undefined);
    return undefined;
  });

  /** Starts the step for the fiber that yielded it, and returns a fiber to continue in this turn, if any. */
  readonly [begin]: (fiber: Fiber) => Fiber | undefined;

  /** @internal Steps are made by the `invoke…AndWait` functions. */
  constructor(start: (fiber: Fiber) => Fiber | undefined) {
    this[begin] = start;
  }

  /** Makes `yield* step` work, and gives it the step's result type. */
  [Symbol.iterator](): Iterator<Step, Result, unknown> {
    return yieldOnce(this);
  }
}

function* yieldOnce<Result>(step: Step<Result>): Generator<Step, Result, unknown> {
  // A generator has one type for all that is sent in, so each step's own result must be asserted.
  return (yield step) as Result;
}
