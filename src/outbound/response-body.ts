// Reads or discards the body of an outbound response.
import type { Dispatcher } from "undici";
import { quote } from "../model/errors.js";
import { formatBytes } from "../model/limits.js";
import { decompress } from "../platform/compression.js";
import { OutboundError } from "./outbound-error.js";

const DISCARD_MS = 1000;

/** Drains a body so that its connection can be reused. A long or slow one is cut off. */
export async function discardResponseBody({ body }: Dispatcher.ResponseData): Promise<void> {
  const timeout = setTimeout(() => body.destroy(), DISCARD_MS);
  await body.dump();
  clearTimeout(timeout);
}

/** Reads and decompresses a body. Throws `too_large` as soon as either form passes `maxBytes`. */
export async function readResponseBody(
  { headers, body }: Dispatcher.ResponseData,
  { host }: URL,
  maxBytes: number,
): Promise<Buffer> {
  const tooLarge = (): OutboundError =>
    new OutboundError("too_large", `The answer of ${quote(host)} is over ${formatBytes(maxBytes)}.`);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  const bytes = Buffer.concat(chunks, length);
  const decompressed = await decompress(bytes, String(headers["content-encoding"] ?? ""), maxBytes);
  if (decompressed === "too large") throw tooLarge();
  // An encoding that the caller asked for and we do not know is left for the caller to decompress.
  return decompressed === "unknown coding" ? bytes : decompressed;
}
