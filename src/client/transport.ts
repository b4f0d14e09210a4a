import type { Problem } from "../model/wire.js";
import { backOffMs, pause } from "./back-off.js";
import { RequestError } from "./errors.js";
import { Exchange } from "./exchange.js";
import { sendFollowing } from "./redirects.js";

/** Where a `Client` finds the service, and how it authenticates and retries. */
export interface ClientOptions {
  /** Where the service is, with its prefix if it has one. The default is `http://127.0.0.1:3000`. */
  url?: string | URL;
  /** The service's token, its read token, or a scoped token. */
  token?: string;
  /** How many times a request that is safe to repeat is sent again. The default is 6, which spans about ten seconds. */
  retries?: number;
  /** How long to wait for one response. The default is 30 seconds. */
  requestTimeoutMs?: number;
  /** Takes the place of the global `fetch`. */
  fetch?: typeof fetch;
}

export interface ApiCall {
  method: "GET" | "POST" | "PUT" | "DELETE";
  /** The path's segments, not yet escaped. */
  path: string[];
  query?: object;
  body?: string;
  headers?: Record<string, string>;
  /** Set if a second send could have another effect or response than the first. It is retried only after a 429. */
  isUnrepeatable?: boolean;
  /** Asks the service to delay the response until the job ends, for this long at most. */
  waitMs?: number;
  signal?: AbortSignal;
}

const MAX_RETRY_AFTER_MS = 30_000;

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function isProblem(body: unknown): body is Problem {
  return typeof body === "object" && body !== null && "code" in body && "detail" in body;
}

function escapeSegment(segment: string): string {
  // A URL reads an empty segment, `.` or `..` as a path to another route, however it is escaped.
  if (/^\.{0,2}$/.test(segment))
    throw new RequestError("invalid_request", `"${segment}" cannot be used as a name or an id.`);
  return encodeURIComponent(segment);
}

/** Sends the client's HTTP requests, retries those that are safe to repeat, and turns failures into `RequestError`s. */
export class Transport {
  readonly token: string | undefined;
  readonly #base: URL;
  readonly #retries: number;
  readonly #timeoutMs: number;
  readonly #fetch: typeof fetch;

  constructor(options: ClientOptions) {
    const url = String(options.url ?? "http://127.0.0.1:3000");
    if (!/^https?:\/\/[^/]/i.test(url))
      throw new TypeError("The service's URL must start with http:// or https://.");
    this.#base = new URL(url);
    this.#base.pathname = this.#base.pathname.replace(/\/?$/, "/");
    this.token = options.token;
    this.#retries = options.retries ?? 6;
    this.#timeoutMs = options.requestTimeoutMs ?? 30_000;
    const send = options.fetch;
    // A browser's `fetch` refuses to be called as a method of anything but the window.
    this.#fetch = (input, init) => (send ?? fetch)(input, init);
  }

  /** A route's URL, with the segments escaped. Query values that are null or undefined are left out. */
  url(path: string[], query: object = {}): URL {
    const url = new URL(path.map(escapeSegment).join("/"), this.#base);
    for (const [name, value] of Object.entries(query)) {
      if (value != null) url.searchParams.set(name, value instanceof Date ? value.toISOString() : value);
    }
    return url;
  }

  /** Sends the request and gives the response's body. */
  text(call: ApiCall): Promise<string> {
    return this.#sendWithRetries(call, async (response, exchange) => {
      const text = await exchange.within(this.#timeoutMs, () => response.text());
      exchange.close();
      return text;
    });
  }

  /** Sends the request and parses the response. Its shape is not validated. */
  async json<Result>(call: ApiCall): Promise<Result> {
    const body = parse(await this.text(call));
    if (body === undefined) throw this.badAnswer(200);
    return body as Result;
  }

  /** Gives the response with its body unread. The caller must close the exchange. */
  stream(call: ApiCall): Promise<{ response: Response; exchange: Exchange }> {
    return this.#sendWithRetries(call, async (response, exchange) => ({ response, exchange }));
  }

  /** The error for a response that is not from Stepwell, such as a proxy's. */
  badAnswer(status: number): RequestError {
    const message = `The answer from ${this.#base.origin} (status ${status}) is not Stepwell's. Check the URL, and any proxy in between.`;
    return new RequestError("bad_answer", message, { status });
  }

  async #sendWithRetries<Result>(
    call: ApiCall,
    read: (response: Response, exchange: Exchange) => Promise<Result>,
  ): Promise<Result> {
    const { method, body, waitMs, signal } = call;
    const url = this.url(call.path, { ...call.query, wait: waitMs });
    const headers = new Headers(body === undefined ? {} : { "content-type": "application/json" });
    for (const [name, value] of Object.entries(call.headers ?? {})) headers.set(name, value);
    if (this.token !== undefined) headers.set("authorization", `Bearer ${this.token}`);

    for (let failures = 0; ; failures++) {
      const exchange = new Exchange(url.origin, signal);
      let retryAfterMs = 0;
      try {
        const send = (to: URL, headers: Headers, redirect: "follow" | "manual"): Promise<Response> =>
          exchange.within(this.#timeoutMs + (waitMs ?? 0), () =>
            this.#fetch(to, { method, headers, body, redirect, signal: exchange.signal }),
          );
        const response = await sendFollowing(send, method, url, headers);
        if (response.ok) return await read(response, exchange);
        retryAfterMs = Number(response.headers.get("retry-after")) * 1000 || 0;
        throw this.#toRequestError(
          response.status,
          await exchange.within(this.#timeoutMs, () => response.text()),
        );
      } catch (error) {
        exchange.close();
        if (!(error instanceof RequestError) || failures >= this.#retries) throw error;
        // Only a 429 is sure to have changed nothing: after a 503 the write may have been committed.
        if (call.isUnrepeatable ? error.status !== 429 : !error.isTransient) throw error;
      }
      await pause(Math.min(retryAfterMs, MAX_RETRY_AFTER_MS) + backOffMs(failures), signal);
    }
  }

  #toRequestError(status: number, text: string): RequestError {
    const body = parse(text);
    if (!isProblem(body)) return this.badAnswer(status);
    return new RequestError(body.code, body.detail, { ...body, status });
  }
}
