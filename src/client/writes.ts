// Makes the calls that carry an idempotency key, and so are safe to repeat.
import { RequestError } from "./errors.js";
import type { ApiCall } from "./transport.js";

export interface CallOptions {
  signal?: AbortSignal;
}

export interface WriteOptions extends CallOptions {
  /** Makes a repeat of this call harmless. Without one, a random key guards the client's own retries. */
  idempotencyKey?: string;
  /** Sent as the W3C header of that name. A job that the call submits becomes part of that trace. */
  traceparent?: string | null;
}

/**
 * A random idempotency key. It begins with the time, so that the store adds it at the end of its index. Browsers withhold
 * `randomUUID` from pages that are served over plain HTTP.
 */
function randomKey(): string {
  const words = crypto.getRandomValues(new Uint32Array(4));
  const random = Array.from(words, (word) => word.toString(16).padStart(8, "0")).join("");
  return Date.now().toString(16) + random;
}

export function write(
  path: string[],
  body: string,
  { idempotencyKey = randomKey(), traceparent, signal }: WriteOptions,
): ApiCall {
  if (!/^[ -~]+$/.test(idempotencyKey))
    throw new RequestError("invalid_request", "An idempotency key must be printable ASCII, and not empty.");
  const headers = { "idempotency-key": idempotencyKey, ...(traceparent && { traceparent }) };
  return { method: "POST", path, body, headers, signal };
}
