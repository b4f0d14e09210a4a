import type { FieldError } from "../model/errors.js";
import type { Job, Problem } from "../model/wire.js";

/** `unreachable`: no answer came. `bad_answer`: one came that is not the service's, such as a proxy's. */
export type RequestErrorCode = Problem["code"] | "unreachable" | "bad_answer";

/** A request that the service refused or never answered. The message names the cause and the cure. */
export class RequestError extends Error {
  override name = "RequestError";
  readonly code: RequestErrorCode;
  /** The HTTP status, or 0 if there was none. */
  readonly status: number;
  /** The fields at fault. */
  readonly errors: FieldError[];
  /** Where a program's source is at fault, counted from 1. */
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

  /** Whether the same request may fare better later. */
  get isTransient(): boolean {
    return this.code === "unreachable" || [429, 502, 503, 504].includes(this.status);
  }
}

/** Thrown where a job's output was asked for, and the job failed or was cancelled. */
export class JobError extends Error {
  override name = "JobError";
  readonly job: Job;

  constructor(job: Job) {
    const ending = job.state === "cancelled" ? "was cancelled" : `failed: ${job.error?.message}`;
    super(`Job ${job.id} ${ending}`, { cause: job.error });
    this.job = job;
  }
}
