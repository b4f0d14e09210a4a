// Parses the text of form fields into the values to send.
import type { FieldError } from "../../model/errors.js";

/** Thrown for a field whose value cannot be sent. All other validation is the service's. */
export class InvalidFieldError extends Error {
  readonly errors: FieldError[];

  constructor(path: string, message: string) {
    super(`${path}: ${message}`);
    this.errors = [{ path, message }];
  }
}

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

function isRounded(token: string): boolean {
  if (token.startsWith('"')) return false;
  return (
    !Number.isFinite(Number(token)) ||
    (/^-?\d+$/.test(token) && String(Number(token)) !== token && token !== "-0")
  );
}

/**
 * Parses JSON; blank text gives undefined. Refuses a number that parsing would round, as the service could not tell.
 */
export function parseJson(text: string, path: string): unknown {
  if (text.trim() === "") return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new InvalidFieldError(path, `is not JSON (${error instanceof Error ? error.message : error})`);
  }
  const rounded = text.match(STRING_OR_NUMBER)?.find(isRounded);
  if (rounded)
    throw new InvalidFieldError(path, `${rounded} is too large to send exactly; write it as a string`);
  return value;
}

export function parseNumber(text: string, path: string): number | undefined {
  const written = text.trim();
  if (written === "") return undefined;
  if (!Number.isFinite(Number(written))) throw new InvalidFieldError(path, "must be a number");
  if (/^-?\d+$/.test(written) && !Number.isSafeInteger(Number(written)))
    throw new InvalidFieldError(path, "is too large to send exactly");
  return Number(written);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
