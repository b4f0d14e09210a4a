// Reads the responses that the built-in service `http` gets.
import { TextDecoder } from "node:util";
import type { OutboundResponse } from "../outbound/outbound-client.js";

const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
const CHARSET = /;\s*charset\s*=\s*["']?([\w.:-]+)/i;

export interface HttpReply {
  status: number;
  headers: Record<string, string>;
  body: unknown;
}

/** Picks the text's encoding. A byte-order mark takes precedence over the header. */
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

/** Decodes a response. Its body is parsed if it is labelled JSON and is valid, which an error page's often is not. */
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

/** Gives the wait that `Retry-After` asks for, as seconds or as a date, or undefined if it asks for none. */
export function retryAfterMs({ headers }: OutboundResponse, now: number): number | undefined {
  const text = headers["retry-after"] ?? "";
  const ms = /^\d+(\.\d+)?$/.test(text) ? Math.ceil(Number(text) * 1000) : Date.parse(text) - now;
  return ms > 0 ? ms : undefined;
}
