import { createHash } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { check, nameSchema } from "../model/check.js";
import type { Idempotency } from "../model/messages/server.js";

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/**
 * Reads a request's `Idempotency-Key`, if it has one. `scope` keeps apart equal keys that were sent to different
 * resources. `meaning` is what a repeat must have in common with the first request.
 */
export function idempotencyOf(
  request: FastifyRequest,
  scope: string,
  meaning: unknown,
): Idempotency | undefined {
  const header = request.headers["idempotency-key"];
  if (header === undefined) return undefined;
  return {
    key: `${scope} ${check(nameSchema, header, ["Idempotency-Key"])}`,
    fingerprint: createHash("sha256").update(JSON.stringify(meaning, sortKeys)).digest("base64url"),
  };
}
