import { type Coroutine, fiberOf } from "./coroutine.js";
import { Step } from "./step.js";

/**
 * Waits for another coroutine, and gives what it returns or throws the error that ended it. A child that
 * is dropped gives `undefined`.
 *
 * With `added` the child is added to the thread, unless it has been, and outlives a dropped parent.
 * Without, it runs inline, in the parent's turns, and is dropped with the parent.
 *
 * @example const rows = yield* invokeCoroutineAndWait(new Query("select 1"));
 */
export function invokeCoroutineAndWait<Result>(
  child: Coroutine<Result>,
  added = true,
): Step<Result | undefined> {
  const childFiber = fiberOf(child);
  return new Step((fiber) => fiber.join(childFiber, !added));
}
