import type { Dispatcher } from "undici";
import { messageOf, quote } from "../model/errors.js";
import { limits } from "../model/limits.js";
import { formatDuration } from "../model/time.js";
import { systemClock } from "../platform/clock.js";
import { AddressGuard, type Resolver } from "./address-guard.js";
import { Deadlines } from "./deadlines.js";
import { guardedAgent } from "./guarded-agent.js";
import { firstHop, type Hop, redirectOf } from "./hop.js";
import { OutboundError } from "./outbound-error.js";
import { discardResponseBody, readResponseBody } from "./response-body.js";

const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_REDIRECTS = 10;

export interface OutboundRequest {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** One deadline for look-ups, redirects and the whole body. The default is 30 s. */
  timeoutMs?: number;
  /** The largest body, before and after decompression. The default is the size of the largest stored value. */
  maxBytes?: number;
  /** Gives the first response's status and headers: no redirect is followed and no body is kept. */
  headersOnly?: boolean;
  /** The request rejects with this signal's reason. */
  signal?: AbortSignal;
}

export interface OutboundResponse {
  status: number;
  /** Names are in lower case, and a repeated header's values are joined with commas. */
  headers: Record<string, string>;
  body: Buffer;
}

/**
 * The HTTP client for every URL that a user or a program gave. It checks each connection with the address guard,
 * follows redirects, and limits time and size. Making one is cheap; keep one for each thread.
 */
export class OutboundClient {
  readonly #guard: AddressGuard;
  readonly #deadlines = new Deadlines();
  #agent: Promise<Dispatcher> | undefined;

  constructor(allowHosts: readonly string[], resolve?: Resolver) {
    this.#guard = new AddressGuard(allowHosts, resolve);
  }

  /** Resolves with any status. Rejects with an `OutboundError`, whose `retryable` tells whether to try again. */
  async request(request: OutboundRequest): Promise<OutboundResponse> {
    const { signal, timeoutMs = DEFAULT_TIMEOUT_MS } = request;
    signal?.throwIfAborted();
    const hop = firstHop(request);
    const controller = new AbortController();
    // undici delays an abort until it has a connection, so the deadline cannot be left to it.
    const aborted = new Promise<never>((_, reject) => {
      controller.signal.addEventListener("abort", () => reject(controller.signal.reason));
    });
    const abort = (): void => controller.abort(signal?.reason);
    signal?.addEventListener("abort", abort);
    const cancelAlarm = systemClock.alarm(systemClock.now() + timeoutMs, () => {
      const message = `${quote(hop.url.host)} did not answer in full within ${formatDuration(timeoutMs)}.`;
      controller.abort(new OutboundError("timeout", message));
    });
    try {
      return await Promise.race([aborted, this.#follow(hop, request, controller.signal)]);
    } finally {
      cancelAlarm();
      signal?.removeEventListener("abort", abort);
    }
  }

  /** Destroys every connection, which fails the requests in flight. */
  async close(): Promise<void> {
    await (await this.#agent)?.destroy();
  }

  async #follow(first: Hop, request: OutboundRequest, signal: AbortSignal): Promise<OutboundResponse> {
    this.#agent ??= guardedAgent(this.#guard, this.#deadlines);
    const agent = await this.#agent;
    const deadline = performance.now() + (request.timeoutMs ?? DEFAULT_TIMEOUT_MS);
    let hop = first;
    try {
      for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
        const { url, ...rest } = hop;
        const response = await this.#deadlines.during(url.origin, deadline, () =>
          agent.request({ origin: url.origin, path: url.pathname + url.search, signal, ...rest }),
        );
        const status = response.statusCode;
        const headers = joinHeaders(response.headers);
        const isRedirect = [301, 302, 303, 307, 308].includes(status) && headers.location !== undefined;
        if (!request.headersOnly && !isRedirect) {
          const body = await readResponseBody(response, url, request.maxBytes ?? limits.valueBytes);
          return { status, headers, body };
        }
        await discardResponseBody(response);
        if (request.headersOnly) return { status, headers, body: Buffer.alloc(0) };
        hop = redirectOf(hop, status, headers.location ?? "");
      }
    } catch (error) {
      throw explain(error, hop.url);
    }
    const message = `${quote(first.url.host)} redirected more than ${MAX_REDIRECTS} times.`;
    throw new OutboundError("invalid_request", message);
  }
}

function joinHeaders(headers: Dispatcher.ResponseData["headers"]): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, [value].flat().join(", ")]),
  );
}

/** undici's codes for a request that it will never send, such as one with a line break in a header. */
const MALFORMED = ["UND_ERR_INVALID_ARG", "UND_ERR_NOT_SUPPORTED", "UND_ERR_REQ_CONTENT_LENGTH_MISMATCH"];

function explain(error: unknown, { host }: URL): OutboundError {
  if (error instanceof OutboundError) return error;
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  return new OutboundError(
    MALFORMED.includes(code) ? "invalid_request" : "request_failed",
    // Failing at several addresses gives an `AggregateError` with no message.
    `The request to ${quote(host)} failed: ${messageOf(error) || code}.`,
    { cause: error },
  );
}
