import type { StepwellError } from "./errors.js";
import { encodeError } from "./stored-error.js";
import type { Encoded } from "./value.js";

/** Encodes a refusal as the error of a job or a step. It has no stack, which would only show Stepwell's internals. */
export function encodeRefusal(error: StepwellError, step?: string): Encoded {
  error.stack = undefined;
  return encodeError(error, step);
}
