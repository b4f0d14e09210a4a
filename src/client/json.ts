// Writes request bodies as JSON.
import { RequestError } from "./errors.js";

/**
 * An input or a signal's body that is already JSON text. It is sent unchanged, so that the service can refuse an
 * integer that `JSON.parse` would silently round. Throws a `SyntaxError` if the text is not JSON.
 */
export class JsonText {
  readonly text: string;

  constructor(text: string) {
    JSON.parse(text);
    this.text = text;
  }
}

/** Encodes without `Buffer`, which a browser lacks. */
function toBase64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** Throws for a value that `JSON.stringify` would silently turn into null. */
function refuseNonJson(key: string, given: unknown): void {
  const isLost = (typeof given === "number" || given instanceof Date) && !Number.isFinite(Number(given));
  if (!isLost) return;
  const subject = key === "" ? "The value" : `The value at ${JSON.stringify(key)}`;
  const message = `${subject} is ${given}, which JSON cannot hold. Give a finite number, a valid date or null.`;
  throw new RequestError("invalid_request", message);
}

/** A replacer that writes bytes, bigints, maps and sets as the service does. Without it they throw or are lost. */
function toWire(this: Record<string, unknown>, key: string, value: unknown): unknown {
  refuseNonJson(key, this[key] instanceof Date ? this[key] : value);
  // A `Buffer` has been through its own `toJSON` by now.
  const given = this[key] instanceof Uint8Array ? this[key] : value;
  if (given instanceof Uint8Array) return toBase64(given);
  if (given instanceof ArrayBuffer) return toBase64(new Uint8Array(given));
  if (typeof value === "bigint") return value.toString();
  return value instanceof Map || value instanceof Set ? [...value] : value;
}

export function toJson(value: unknown): string {
  return value instanceof JsonText ? value.text : (JSON.stringify(value, toWire) ?? "null");
}

/** The JSON of `fields`, which must not be empty, plus a field `name` whose value is the JSON text `json`. */
export function withField(fields: object, name: string, json: string): string {
  return `${toJson(fields).slice(0, -1)},"${name}":${json}}`;
}

export function submissionJson({
  input,
  signal,
  ...fields
}: {
  type: string;
  input?: unknown;
  timeout?: unknown;
  signal?: { name: string; body?: unknown };
}): string {
  // An endless timeout is none.
  if (fields.timeout === Infinity) fields.timeout = null;
  const json = input === undefined ? toJson(fields) : withField(fields, "input", toJson(input));
  if (!signal) return json;
  const { body, ...rest } = signal;
  return `${json.slice(0, -1)},"signal":${withField({ ...rest, name: rest.name ?? null }, "body", toJson(body))}}`;
}

export function batchJson(jobs: readonly { type: string; input?: unknown }[]): string {
  return `[${jobs.map(submissionJson).join()}]`;
}
