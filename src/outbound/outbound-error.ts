import { type ErrorCode, StepwellError } from "../model/errors.js";

/** A request that gave no usable answer. Its message names a host at most, since a URL may hold secrets. */
export class OutboundError extends StepwellError {
  override name = "OutboundError";
  /** Only the network's faults pass with time. */
  readonly retryable: boolean;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
    this.retryable = code === "request_failed" || code === "timeout";
  }
}
