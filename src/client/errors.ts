// The errors that the client throws.
import type { FieldError } from "../model/errors.js";
import type { Job, Problem } from "../model/wire.js";

/** The service's codes, with `unreachable` for no response and `bad_answer` for a foreign one, such as a proxy's. */
export type RequestErrorCode = Problem["code"] | "unreachable" | "bad_answer";

/** Thrown when the service refuses a request or does not respond. The message names the cause and the fix. */
export class RequestError extends Error {
  override name = "RequestError";
  readonly code: RequestErrorCode;
  /** The HTTP status, or 0 if there was none. */
  readonly status: number;
  /** The invalid fields of the request. */
  readonly errors: FieldError[];
  /** The position of the error in a program's source, counted from 1. */
  readonly line: number | undefined;
  readonly column: number | undefined;

  constructor(
    code: RequestErrorCode,
    message: string,
    options: ErrorOptions & Partial<Pick<Problem, "status" | "errors" | "line" | "column">> = {},
  ) {
    super(message, options);
    this.code = code;
    this.status = options.status ?? 0;
    this.errors = options.errors ?? [];
    this.line = options.line;
    this.column = options.column;
  }

  /** Whether the same request may succeed later: true after no response, a 429, 502, 503 or 504. */
  get isTransient(): boolean {
    return this.code === "unreachable" || [429, 502, 503, 504].includes(this.status);
  }
}

/** Thrown by `Client.run` when the job failed or was cancelled. `job` is the job as it ended. */
export class JobError extends Error {
  override name = "JobError";
  readonly job: Job;

  constructor(job: Job) {
    const ending = job.state === "cancelled" ? "was cancelled" : `failed: ${job.error?.message}`;
    super(`Job ${job.id} ${ending}`, { cause: job.error });
    this.job = job;
  }
}
