import { type ErrorCode, StepwellError } from "../model/errors.js";

/** Thrown when a request gets no usable response. The message names at most a host, since a URL may hold secrets. */
export class OutboundError extends StepwellError {
  override name = "OutboundError";
  /** True for network failures and timeouts, the only errors that a retry can fix. */
  readonly retryable: boolean;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
    this.retryable = code === "request_failed" || code === "timeout";
  }
}
