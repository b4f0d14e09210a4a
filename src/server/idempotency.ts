import { createHash, hash } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { check, nameSchema } from "../model/check.js";
import type { Idempotency } from "../model/messages/server.js";
import { setOwn } from "../model/value.js";

/** A string as RFC 8941 writes it, which is the form that the IETF's draft gives this header. */
const QUOTED = /^"((?:[ !#-[\]-~]|\\["\\])+)"$/;

/** Gives a copy in which every object's keys are sorted. A replacer would put `JSON.stringify` on its slow path. */
function sorted(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(sorted);
  if ("toJSON" in value && typeof value.toJSON === "function") return sorted(value.toJSON());
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value).sort()) {
    const field = sorted(Reflect.get(value, key));
    if (key === "__proto__") setOwn(copy, key, field);
    else copy[key] = field;
  }
  return copy;
}

/** Hashes a list's JSON item by item, since `JSON.stringify` would keep all of a batch in memory. */
export class ListFingerprint {
  readonly #items: readonly unknown[];
  readonly #hash = createHash("sha256").update("[");
  #next = 0;

  constructor(items: readonly unknown[]) {
    this.#items = items;
  }

  /** Takes in the next item, as it is now. */
  advance(): void {
    const json = JSON.stringify(sorted(this.#items[this.#next])) ?? "null";
    this.#hash.update(this.#next++ > 0 ? `,${json}` : json);
  }

  /** Takes in the items that are left, and gives the hash. */
  finish(): string {
    while (this.#next < this.#items.length) this.advance();
    return this.#hash.update("]").digest("base64url");
  }
}

function fingerprintOf(meaning: unknown): string {
  if (meaning instanceof ListFingerprint) return meaning.finish();
  if (Array.isArray(meaning)) return new ListFingerprint(meaning).finish();
  return hash("sha256", JSON.stringify(sorted(meaning)), "base64url");
}

/**
 * Reads a request's `Idempotency-Key`, if it has one. `scope` keeps apart equal keys that were sent to different
 * resources. `meaning` is what a repeat must have in common with the first request. A scoped token's keys are its own.
 */
export function idempotencyOf(
  request: { headers: IncomingHttpHeaders; grant?: { id: string } },
  scope: string,
  meaning: unknown,
): Idempotency | undefined {
  const header = request.headers["idempotency-key"];
  if (header === undefined) return undefined;
  const unquoted = QUOTED.exec(String(header))?.[1]?.replace(/\\(.)/g, "$1");
  const owner = request.grant ? `token ${request.grant.id} ` : "";
  return {
    key: `${owner}${scope} ${check(nameSchema, unquoted ?? header, ["Idempotency-Key"])}`,
    formerKey: unquoted && `${owner}${scope} ${header}`,
    fingerprint: fingerprintOf(meaning),
  };
}
