import { quote } from "../../model/errors.js";
import { type Encoded, encodeValue } from "../../model/value.js";

/** A result that cannot be stored is a final failure: the work was done, and doing it again would not help. */
export function encodeResult(result: unknown, step: string): Encoded {
  try {
    return encodeValue(result, () => `The result of step ${quote(step)}`);
  } catch (error) {
    throw Object.assign(error instanceof Error ? error : new Error(String(error)), { retryable: false });
  }
}
