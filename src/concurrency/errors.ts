/** The kinds of misuse. `too_large` can never fit; `no_room` means that the memory for copies is used up. */
export type ConcurrencyErrorCode =
  "not_json" | "too_large" | "no_room" | "wrong_handle" | "disposed" | "invalid_argument";

/** Thrown for every misuse that this library detects. `code` is stable; the message names the cause. */
export class ConcurrencyError extends Error {
  override readonly name = "ConcurrencyError";
  readonly code: ConcurrencyErrorCode;

  constructor(code: ConcurrencyErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function invalidArgument(name: string, expected: string, actual: unknown): ConcurrencyError {
  return new ConcurrencyError("invalid_argument", `${name} must be ${expected}, not ${describe(actual)}`);
}

export function disposedError(owner: string): ConcurrencyError {
  return new ConcurrencyError("disposed", `This ${owner} was disposed and cannot be used again`);
}

/** Names a value for a message without quoting its content, which may be long or secret. */
export function describe(value: unknown): string {
  if (value === undefined || value === null || typeof value === "number") return String(value);
  if (typeof value !== "object") return `a ${typeof value}`;
  return `an instance of ${value.constructor?.name || "Object"}`;
}
