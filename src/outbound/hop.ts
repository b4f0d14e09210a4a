// Builds each request in a chain of redirects.
import { unescape as percentDecode } from "node:querystring";
import { quote } from "../model/errors.js";
import { OutboundError } from "./outbound-error.js";

/** One request in a chain of redirects. Header names are in lower case. */
export interface Hop {
  method: string;
  url: URL;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

/** Any other header may be a credential (`X-Api-Key`), so only these follow a redirect to another origin. */
const HARMLESS_HEADER = /^(accept(-\w+)?|content-\w+|user-agent|idempotency-key|range)$/;

function parseUrl(text: string, subject: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new OutboundError("invalid_request", `${subject} is not a valid http:// or https:// URL.`);
}

/** Validates the URL, and turns any credentials in it into an `Authorization` header. */
export function firstHop(
  request: Omit<Hop, "url" | "headers"> & { url: string; headers?: Hop["headers"] },
): Hop {
  const url = parseUrl(request.url, quote(request.url.replace(/\/\/[^/]*@|\?.*/gs, "…")));
  const headers: Hop["headers"] = { "user-agent": "stepwell" };
  if (url.username || url.password) {
    const credentials = percentDecode(`${url.username}:${url.password}`);
    headers.authorization = `Basic ${Buffer.from(credentials).toString("base64")}`;
  }
  for (const [name, value] of Object.entries(request.headers ?? {})) headers[name.toLowerCase()] = value;
  return { method: request.method.toUpperCase(), url, headers, body: request.body };
}

/** The request that a redirect asks for, by the rules of `fetch`. */
export function redirectOf(hop: Hop, status: number, location: string): Hop {
  const url = parseUrl(location, `The place that ${quote(hop.url.host)} redirected to`, hop.url);
  const becomesGet = status === 303 ? hop.method !== "HEAD" : status < 303 && hop.method === "POST";
  const kept = Object.entries(hop.headers).filter(
    ([name]) =>
      (url.origin === hop.url.origin || HARMLESS_HEADER.test(name)) &&
      !(becomesGet && name.startsWith("content-")),
  );
  return {
    method: becomesGet ? "GET" : hop.method,
    url,
    headers: Object.fromEntries(kept),
    body: becomesGet ? undefined : hop.body,
  };
}
