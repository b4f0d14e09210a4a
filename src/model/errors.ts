// The error classes and their codes, and helpers for writing error messages.

export type ErrorCode =
  // Refusals of a request.
  | "invalid_request"
  | "invalid_body"
  | "invalid_program"
  | "unknown_type"
  | "type_conflict"
  | "unauthorized"
  | "forbidden"
  | "not_found"
  | "job_ended"
  | "job_not_ended"
  | "not_retryable"
  | "duplicate"
  | "lease_lost"
  | "schedule_conflict"
  | "too_large"
  | "idempotency_mismatch"
  | "overloaded"
  | "unavailable"
  // Reasons for which a job fails.
  | "cancelled"
  | "timeout"
  | "invalid_value"
  | "invalid_job"
  | "too_many_events"
  | "key_deadlock"
  | "thread_blocked"
  | "thread_ended"
  | "out_of_memory"
  | "process_died"
  // Reasons for which a request of the service's own fails.
  | "address_refused"
  | "request_failed"
  // Reasons for which the service does not start.
  | "invalid_config"
  | "invalid_module"
  | "store_refused";

export interface FieldError {
  path: string;
  message: string;
}

/** A position in a program's source, counted from 1. */
export interface SourcePlace {
  line: number;
  column: number;
}

/** Every error that Stepwell raises on purpose. `code` is stable; the message names the cause and the fix. */
export class StepwellError extends Error {
  override name = "StepwellError";
  readonly code: ErrorCode;
  declare readonly errors?: FieldError[];
  declare readonly place?: SourcePlace;

  constructor(
    code: ErrorCode,
    message: string,
    options?: ErrorOptions & { errors?: FieldError[]; place?: SourcePlace },
  ) {
    super(message, options);
    this.code = code;
    if (options?.errors) this.errors = options.errors;
    if (options?.place) this.place = options.place;
  }
}

// The two classes below are recognised by name and code, so that `instanceof` holds for an error that was
// read back from the store, or that comes from another installed copy of this package.
function hasIdentity(value: unknown, name: string, code: ErrorCode): boolean {
  return value instanceof Error && value.name === name && "code" in value && value.code === code;
}

/** Thrown into a job that was cancelled, and into a branch whose result is no longer wanted. */
export class CancelledError extends StepwellError {
  override name = "CancelledError";

  constructor(message = "The job was cancelled.") {
    super("cancelled", message);
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return hasIdentity(value, "CancelledError", "cancelled");
  }
}

/** Thrown when a job, an attempt at a task or a wait for a signal runs out of time. */
export class TimeoutError extends StepwellError {
  override name = "TimeoutError";

  constructor(message = "The time is up.") {
    super("timeout", message);
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return hasIdentity(value, "TimeoutError", "timeout");
  }
}

/** Gives an error's message, or any other thrown value as a string. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** Quotes a user's text for a message: in backticks, truncated, and with control characters escaped. */
export function quote(text: string): string {
  const shown = text.length > 80 ? `${text.slice(0, 80)}…` : text;
  const escaped = JSON.stringify(shown).slice(1, -1);
  return `\`${escaped.replace(/[\u007f-\u009f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`)}\``;
}

export function jobNotFound(id: string): StepwellError {
  return new StepwellError("not_found", `There is no job ${quote(id)}. It may have been deleted or expired.`);
}

export function scheduleNotFound(name: string): StepwellError {
  return new StepwellError("not_found", `There is no schedule ${quote(name)}; GET /schedules lists them.`);
}

export const MAX_ERRORS = 20;
const MAX_ERRORS_IN_DETAIL = 3;

/** Makes one error from a list of field errors. Its message spells out the first few. */
export function invalidFields(errors: FieldError[], code: ErrorCode = "invalid_request"): StepwellError {
  const sentences = errors.slice(0, MAX_ERRORS_IN_DETAIL).map(({ path, message }) => {
    const isNamed = path === "" || message.startsWith(`unknown field ${quote(path)}`);
    const sentence = isNamed ? message : `${quote(path)}: ${message}`;
    return /[.?…]$/.test(sentence) ? sentence : `${sentence}.`;
  });
  if (errors.length > MAX_ERRORS_IN_DETAIL) sentences.push("There are more faults.");
  return new StepwellError(code, sentences.join(" "), { errors: errors.slice(0, MAX_ERRORS) });
}
