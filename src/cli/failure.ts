import { RequestError } from "../client/errors.js";
import { StepwellError } from "../model/errors.js";
import { warn } from "./terminal.js";

/** The service's own words are for any HTTP client. These say what to do from here. */
const ADVICE: Partial<Record<RequestError["code"], string>> = {
  unreachable: " Start it with `stepwell serve`, or give its address with --url.",
  unauthorized: " Give the token with --token or STEPWELL_TOKEN.",
};

/** An error that was raised on purpose becomes one line. Any other is a fault of ours, and keeps its stack. */
export function exitWith(error: unknown): never {
  if (!(error instanceof StepwellError || error instanceof RequestError)) throw error;
  warn(`stepwell: ${error.message}${(error instanceof RequestError && ADVICE[error.code]) || ""}`);
  // A job module may have left timers or connections open.
  process.exit(1);
}
