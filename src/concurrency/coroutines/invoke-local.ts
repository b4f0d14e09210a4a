import { checkGenerator } from "./fiber.js";
import { Step, type Steps } from "./step.js";

/** Receives the result of `invokeLocalAndWait` in `rawData`, for code that uses `yield` and not `yield*`. */
export class Container<T = unknown> {
  rawData: T | undefined;
}

type Data<Yielded> = Exclude<Yielded, Step | null | undefined>;

/** What the generator returns or, where that may be nothing, the data that it yields. */
export type LocalResult<Yielded, Returned> = undefined extends Returned
  ? Exclude<Returned, void> | Data<Yielded> | undefined
  : Returned;

/**
 * Runs a nested generator, and lets other coroutines run each time it yields `null` or a step. Anything else that it
 * yields is data. The result is what it returns or, if that is `undefined`, the last data.
 *
 * @example const total = yield* invokeLocalAndWait(function* () { yield null; return 42; });
 */
export function invokeLocalAndWait<Yielded, Returned>(
  generatorFunction: () => Generator<Yielded, Returned, unknown>,
  container?: Container<NoInfer<LocalResult<Yielded, Returned>>> | Container,
): Step<LocalResult<Yielded, Returned>> {
  return new Step((fiber) => fiber.call(drive(generatorFunction, container)));
}

function* drive(generatorFunction: () => Generator, container: Container | undefined): Steps<unknown> {
  const generator = checkGenerator("invokeLocalAndWait's function", generatorFunction());
  let data: unknown;
  let result = generator.next();
  while (!result.done) {
    const step = result.value ?? Step.current;
    if (!(step instanceof Step)) {
      data = step;
      result = generator.next();
      continue;
    }
    let stepResult: unknown;
    try {
      stepResult = yield step;
    } catch (error) {
      result = generator.throw(error);
      continue;
    }
    result = generator.next(stepResult);
  }
  if (result.value !== undefined) data = result.value;
  if (container !== undefined) container.rawData = data;
  return data;
}
