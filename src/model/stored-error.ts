// Converts thrown values to the form in which they are stored, and back.
import { inspect } from "node:util";
import { type Encoded, encodeValue, setOwn } from "./value.js";

/** An error as it is stored and shown. Its own plain fields, such as `code`, stand beside these. */
export interface StoredError {
  name: string;
  message: string;
  stack?: string;
  cause?: unknown;
  /** The name of the step that threw it. */
  step?: string;
  [field: string]: unknown;
}

const TEXT_LENGTH = 16_384;
const FIELD_LENGTH = 16_384;
// Errors nest through `cause` and `errors`. With the two lengths above, these keep one well under a value's limit.
const MAX_ERRORS = 10;
const MAX_FIELDS = 50;
const FIELDS_LENGTH = 262_144;

/** These may be hidden from `Object.keys`, or come from the error's class. */
const ALWAYS_READ = ["cause", "errors", "retryable", "retryAfter"];

function cut(text: string): string {
  if (text.length <= TEXT_LENGTH) return text;
  return `${text.slice(0, TEXT_LENGTH)}… (${text.length - TEXT_LENGTH} more characters cut)`;
}

/** Converts a thrown value to a `StoredError`. It never throws, so that an odd error cannot hide a job's failure. */
class Describer {
  readonly #seen = new Set<unknown>();
  #room = FIELDS_LENGTH;

  /** Gives the error with its long texts truncated, and without the fields that cannot be stored. */
  describe(thrown: unknown): StoredError {
    if (typeof thrown !== "object" || thrown === null) return { name: "Error", message: cut(String(thrown)) };
    this.#seen.add(thrown);
    const [name, message, stack] = ["name", "message", "stack"].map((key) => read(thrown, key));
    const stored: StoredError = {
      name: typeof name === "string" ? cut(name) : "Error",
      message: cut(typeof message === "string" ? message : inspect(thrown, { breakLength: Infinity })),
    };
    if (typeof stack === "string") stored.stack = cut(stack.replace(String(message), () => stored.message));

    for (const key of new Set([...ALWAYS_READ, ...Object.keys(thrown).slice(0, MAX_FIELDS)])) {
      if (key === "name" || key === "message" || key === "stack" || key.length > 256) continue;
      const field = this.#keep(read(thrown, key));
      if (field !== undefined) setOwn(stored, key, field);
    }
    return stored;
  }

  #keep(field: unknown): unknown {
    if (field instanceof Error) {
      return this.#seen.has(field) || this.#seen.size >= MAX_ERRORS ? undefined : this.describe(field);
    }
    if (Array.isArray(field) && field.length > 0 && field.every((item) => item instanceof Error)) {
      return field.flatMap((item) => this.#keep(item) ?? []);
    }
    const kept = typeof field === "string" ? cut(field) : field;
    try {
      const { length } = encodeValue(kept, "A field");
      if (length > this.#room || (typeof kept !== "string" && length > FIELD_LENGTH)) return undefined;
      this.#room -= length;
      return kept;
    } catch {
      return undefined;
    }
  }
}

function read(source: object, key: string): unknown {
  try {
    return Reflect.get(source, key);
  } catch {
    return undefined;
  }
}

/** Encodes whatever was thrown. It adds `step`, unless the error names one already. */
export function encodeError(thrown: unknown, step?: string): Encoded {
  const stored = new Describer().describe(thrown);
  if (step !== undefined) stored.step ??= step;
  try {
    return encodeValue(stored, "The error");
  } catch {
    // A field that fits alone can still be too deep inside its error.
    return JSON.stringify({ name: stored.name, message: stored.message, step });
  }
}

const BUILT_IN = new Map<string, ErrorConstructor>(
  [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError].map((type) => [type.name, type]),
);

function isStoredError(value: unknown): value is StoredError {
  if (typeof value !== "object" || value === null) return false;
  return ["name", "message", "stack"].every((key) => typeof Reflect.get(value, key) === "string");
}

/** Makes an `Error` of a stored one. Built-in classes are restored; others keep their `name`. */
export function reviveError(stored: StoredError): Error {
  const { message, stack, ...fields } = stored;
  const error = new (BUILT_IN.get(stored.name) ?? Error)(message);
  error.stack = stack ?? `${stored.name}: ${message}`;
  for (const [key, field] of Object.entries(fields)) {
    setOwn(error, key, isStoredError(field) ? reviveError(field) : field);
  }
  return error;
}
