import { TextDecoder } from "node:util";
import type { OutboundResponse } from "../outbound/outbound-client.js";

const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
const CHARSET = /;\s*charset\s*=\s*["']?([\w.:-]+)/i;

export interface HttpReply {
  status: number;
  headers: Record<string, string>;
  body: unknown;
}

/** A byte-order mark counts for more than the header. */
function decoderFor([first, second, third]: Buffer, contentType: string): TextDecoder {
  if (first === 0xff && second === 0xfe) return new TextDecoder("utf-16le");
  if (first === 0xfe && second === 0xff) return new TextDecoder("utf-16be");
  if (first === 0xef && second === 0xbb && third === 0xbf) return new TextDecoder();
  try {
    return new TextDecoder(CHARSET.exec(contentType)?.[1]);
  } catch {
    return new TextDecoder();
  }
}

/** The body is parsed if it says that it is JSON, and is. Otherwise it is text: an error page often says so falsely. */
export function readReply({ status, headers, body }: OutboundResponse): HttpReply {
  const contentType = headers["content-type"] ?? "";
  const decoder = decoderFor(body, contentType);
  // As a stream, because some releases of Node otherwise read Windows-1252 as Latin-1.
  const text = decoder.decode(body, { stream: true }) + decoder.decode();
  try {
    return { status, headers, body: JSON_TYPE.test(contentType) ? JSON.parse(text) : text };
  } catch {
    return { status, headers, body: text };
  }
}

/** How long the reply asks its client to wait, in seconds or until a date. Undefined if it asks for no wait. */
export function retryAfterMs({ headers }: OutboundResponse, now: number): number | undefined {
  const text = headers["retry-after"] ?? "";
  const ms = /^\d+(\.\d+)?$/.test(text) ? Math.ceil(Number(text) * 1000) : Date.parse(text) - now;
  return ms > 0 ? ms : undefined;
}
