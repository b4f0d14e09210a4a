// Writes what a worker's handler threw as the body of a `fail`.
import { toJson } from "../json.js";

/** The service keeps no more than this of a text or a field. */
const MAX_LENGTH = 16_384;
const MAX_FIELDS = 50;
const MAX_CAUSES = 5;

function plain(field: unknown, depth: number): unknown {
  if (field instanceof Error) return depth < MAX_CAUSES ? describe(field, depth + 1) : undefined;
  if (typeof field === "string") return field.slice(0, MAX_LENGTH);
  const json = toJson(field instanceof Headers ? Object.fromEntries(field) : field);
  // The service refuses an integer that it cannot hold exactly.
  const exact = (_key: string, each: unknown): unknown =>
    Number.isInteger(each) && !Number.isSafeInteger(each) ? String(each) : each;
  return json.length > MAX_LENGTH || json === "null" ? undefined : JSON.parse(json, exact);
}

function describe(thrown: unknown, depth: number): Record<string, unknown> {
  if (typeof thrown !== "object" || thrown === null) return { message: String(thrown).slice(0, MAX_LENGTH) };
  const keys = ["name", "message", "stack", "cause", "retryable", "retryAfter", ...Object.keys(thrown)];
  const error = Object.fromEntries(
    keys.slice(0, MAX_FIELDS).map((key) => {
      try {
        const field: unknown = Reflect.get(thrown, key);
        const isDate = key === "retryAfter" && field instanceof Date;
        return [key, plain(isDate ? Math.max(Number(field) - Date.now(), 0) : field, depth)];
      } catch {
        // A getter has thrown, or the field is no JSON, such as a socket.
        return [key, undefined];
      }
    }),
  );
  const { name, message } = error;
  return {
    ...error,
    name: typeof name === "string" ? name : "Error",
    message: typeof message === "string" ? message : "The handler threw an object that has no message.",
  };
}

/** Gives the members of the body's JSON. `fields` are added to the error's own. */
export function failureMembers(thrown: unknown, fields: object = {}): string {
  return `"error":${JSON.stringify({ ...describe(thrown, 0), ...fields })}`;
}
