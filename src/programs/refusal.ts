// Words a compiler's error for the client that uploaded the program.
import type { ExpressionError } from "../expressions/program/index.js";
import { StepwellError } from "../model/errors.js";

/** Gives advice on two common accidents in sending a source, which the compiler reports as something else. */
function hintFor(source: string): string {
  if (source.trimStart().startsWith("```")) return " Leave out the Markdown fence (```) around the code.";
  const hasLostBreaks = !/[\r\n]/.test(source) && /(^|[\s;{}])\/\//.test(source);
  return hasLostBreaks
    ? " It is all one line, so a // comment hides the rest: with curl, use --data-binary, not -d."
    : "";
}

/** Gives the error that refuses the upload, with its place in the source if that is known. */
export function refusalOf({ code, message, line, column }: ExpressionError, source = ""): StepwellError {
  if (line === undefined || column === undefined)
    return new StepwellError(code === "too_large" ? code : "invalid_program", message);
  return new StepwellError("invalid_program", message + hintFor(source), { place: { line, column } });
}
