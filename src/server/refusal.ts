// A `StepwellError` as plain data, since cloning it to another thread would strip its fields.
import { StepwellError } from "../model/errors.js";

export type Refusal = Pick<StepwellError, "code" | "message" | "errors" | "place">;

/** Gives the error's fields. Any other kind of error is thrown again. */
export function toRefusal(error: unknown): Refusal {
  if (!(error instanceof StepwellError)) throw error;
  const { code, message, errors, place } = error;
  return { code, message, errors, place };
}

/** Reverses `toRefusal`. */
export function fromRefusal({ code, message, errors, place }: Refusal): StepwellError {
  return new StepwellError(code, message, { errors, place });
}
