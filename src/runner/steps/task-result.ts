import { quote } from "../../model/errors.js";
import { type Encoded, encodeValue } from "../../model/value.js";

/** Encodes a task's result. If it cannot be stored the error is not retryable: doing the work again would not help. */
export function encodeResult(result: unknown, step: string): Encoded {
  try {
    return encodeValue(result, () => `The result of step ${quote(step)}`);
  } catch (error) {
    throw Object.assign(error instanceof Error ? error : new Error(String(error)), { retryable: false });
  }
}
