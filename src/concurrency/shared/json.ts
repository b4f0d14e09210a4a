// Converts the shared containers' values to and from JSON text.
import { isDeepStrictEqual } from "node:util";
import { ConcurrencyError, describe } from "../errors.js";

/**
 * The JSON text of a value. What `JSON.stringify` would change silently (NaN, a Date, a Map) is refused,
 * so that what comes out equals what went in. A property that is `undefined` counts as absent.
 */
export function toJson(value: unknown): string {
  let text: string;
  let flaw: Flaw | undefined;
  try {
    text = JSON.stringify(value);
    flaw = findFlaw(value);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : describe(cause);
    throw new ConcurrencyError("not_json", `The value is not JSON: ${reason}`, { cause });
  }
  if (flaw === undefined) return text;
  throw new ConcurrencyError("not_json", `The value is not JSON: value${flaw.path} is ${flaw.found}`);
}

/** Parses a value that many readers will share, and freezes it so that none can change it for the rest. */
export function parseFrozen<T>(text: string): T {
  return deepFreeze(JSON.parse(text));
}

/** Whether `parsed` is the same JSON as `text`, in whatever order their keys are. */
export function equalsJson(parsed: unknown, text: string): boolean {
  return isDeepStrictEqual(parsed, JSON.parse(text));
}

interface Flaw {
  path: string;
  found: string;
}

function findFlaw(value: unknown): Flaw | undefined {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return undefined;
  if (typeof value === "number" && Number.isFinite(value)) return undefined;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const flaw = findFlaw(value[index]);
      if (flaw !== undefined) return { path: `[${index}]${flaw.path}`, found: flaw.found };
    }
    return undefined;
  }
  if (!isPlainObject(value)) return { path: "", found: describe(value) };
  for (const key in value) {
    const member = value[key];
    const flaw = member === undefined ? undefined : findFlaw(member);
    if (flaw !== undefined) return { path: `[${JSON.stringify(key)}]${flaw.path}`, found: flaw.found };
  }
  return undefined;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object") return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The last test admits the plain objects of another realm.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

function deepFreeze<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  for (const member of Object.values(value)) deepFreeze(member);
  return Object.freeze(value);
}
