// Reads the responses that the built-in service `http` gets.
import { isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { parseKeepingDigits } from "../model/json-numbers.js";
import type { OutboundResponse } from "../outbound/outbound-client.js";
import { OutboundError } from "../outbound/outbound-error.js";

const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
const TEXT_TYPE = /^text\/|^[^;]*[/+](json|xml)\b/i;
const BINARY_TYPE = /^(image\/(?!svg)|audio\/|video\/|font\/|application\/(pdf|g?zip)\b)/i;
/** An XML declaration's `encoding`, or an HTML `meta` element's `charset`. */
const DECLARED_CHARSET = /<(?:\?xml|meta)\s[^>]*?(?:encoding|charset)\s*=\s*["']?([\w.:-]+)/i;
const CHARSET = /;\s*charset\s*=\s*["']?([\w.:-]+)/i;

export interface HttpReply {
  status: number;
  headers: Record<string, string>;
  body: unknown;
}

/** Whether `TextDecoder` knows an encoding by this name. */
export function isCharset(name: string | undefined): boolean {
  try {
    return name !== undefined && Boolean(new TextDecoder(name));
  } catch {
    return false;
  }
}

/** Picks the text's encoding: by a byte-order mark, the caller, the header or the document, in that order. */
function encodingOf(body: Buffer, contentType: string, charset: string | undefined): string {
  const [first, second, third] = body;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  const named = [charset, CHARSET.exec(contentType)?.[1]].find(isCharset);
  if (named !== undefined || isUtf8(body)) return named ?? "utf-8";
  const declared = DECLARED_CHARSET.exec(body.toString("latin1", 0, 1024))?.[1];
  return [declared].find(isCharset) ?? "utf-8";
}

/** Decodes the body. Throws if it is text that would lose letters, unless it is an error page. */
function textOf(
  { status, body }: OutboundResponse,
  contentType: string,
  charset: string | undefined,
): string {
  const isBinary = BINARY_TYPE.test(contentType) || (!TEXT_TYPE.test(contentType) && body.includes(0));
  const decoder = new TextDecoder(encodingOf(body, contentType, charset), {
    fatal: status < 300 && !isBinary,
  });
  try {
    // As a stream, because some releases of Node otherwise read Windows-1252 as Latin-1.
    return decoder.decode(body, { stream: true }) + decoder.decode();
  } catch {
    const message =
      `The server answered ${status}, with text that is not valid ${decoder.encoding.toUpperCase()}. ` +
      'Name its encoding in the call\'s options, as in {charset: "windows-1252"}.';
    throw Object.assign(new OutboundError("invalid_body", message), { status });
  }
}

/** Decodes a response. Its body is parsed if it is labelled JSON and is valid, which an error page's often is not. */
export function readReply(response: OutboundResponse, charset?: string): HttpReply {
  const { status, headers } = response;
  const contentType = headers["content-type"] ?? "";
  const text = textOf(response, contentType, charset);
  try {
    return { status, headers, body: JSON_TYPE.test(contentType) ? parseKeepingDigits(text) : text };
  } catch {
    return { status, headers, body: text };
  }
}

/** Gives the wait that `Retry-After` asks for, as seconds or as a date, or undefined if it asks for none. */
export function retryAfterMs({ headers }: OutboundResponse, now: number): number | undefined {
  const text = headers["retry-after"] ?? "";
  const ms = /^\d+(\.\d+)?$/.test(text) ? Math.ceil(Number(text) * 1000) : Date.parse(text) - now;
  return ms > 0 ? ms : undefined;
}
