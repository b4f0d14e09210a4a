import { ExpressionError } from "../../expressions/program/index.js";
import { StepwellError } from "../../model/errors.js";

/** Runs the compiler, and throws the fault that it finds as a refusal of the upload. */
export function refusingFaults<Result>(compile: () => Result): Result {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    const { code, message, line, column } = error;
    const place = line === undefined || column === undefined ? undefined : { line, column };
    throw new StepwellError(code === "too_large" && !place ? "too_large" : "invalid_program", message, {
      place,
    });
  }
}
