// Reports a command's failure and exits.
import { RequestError } from "../client/errors.js";
import { StepwellError } from "../model/errors.js";
import { warn } from "./terminal.js";

/** Command-line advice to add to an error, whose own message is written for any HTTP client. */
const ADVICE: Partial<Record<RequestError["code"], string>> = {
  unreachable: " Start it with `stepwell serve`, or give its address with --url.",
  unauthorized: " Give the token with --token or STEPWELL_TOKEN.",
};

/** Prints an expected error on one line and exits with 1. Any other is a bug, and is rethrown with its stack. */
export function exitWith(error: unknown): never {
  if (!(error instanceof StepwellError || error instanceof RequestError)) throw error;
  warn(`stepwell: ${error.message}${(error instanceof RequestError && ADVICE[error.code]) || ""}`);
  // Exit explicitly: a job module may have left timers or connections open.
  process.exit(1);
}
