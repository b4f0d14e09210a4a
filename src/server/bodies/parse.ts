// Unpacks and parses a body's bytes, in the same way on whichever thread.
import { messageOf, quote, StepwellError } from "../../model/errors.js";
import { decompress } from "../../platform/compression.js";
import { type ParsedBatch, parseBatch, parseJson } from "./json.js";

const BEGINS_AS_OBJECT = /^\s*\{\s*["}]/;

/** What a route takes besides one JSON value. */
export interface BodyFormat {
  /** Its body is a batch: a JSON array, or JSON values one after another. */
  takesJsonLines?: boolean;
  /** Its body is text, which is decompressed and decoded, and parsed only if it begins as a JSON object does. */
  takesText?: boolean;
}

/** Parses a body's text. A batch is only scanned: its items are built when they are asked for. */
export function parseBody(text: string, format: BodyFormat): { value?: unknown; batch?: ParsedBatch } {
  if (format.takesText && !BEGINS_AS_OBJECT.test(text)) return { value: text };
  return format.takesJsonLines ? { batch: parseBatch(text) } : { value: parseJson(text) };
}

/** Gives the body's compression. No text starts with gzip's two bytes, so a `.gz` file needs no header. */
export function codingOf(bytes: Buffer, contentEncoding: string | undefined): string | undefined {
  return bytes[0] === 0x1f && bytes[1] === 0x8b ? "gzip" : contentEncoding;
}

/** Undoes a compression, or gives undefined if that would make more than `maxBytes`. */
export async function unpack(bytes: Buffer, coding: string, maxBytes: number): Promise<Buffer | undefined> {
  const decompressed = await decompress(bytes, coding, maxBytes).catch((error: unknown) => {
    const message = `The body is not valid ${quote(coding)} data (${messageOf(error)}); check that it is packed so, and whole.`;
    throw new StepwellError("invalid_body", message);
  });
  if (decompressed === "too large") return undefined;
  if (decompressed !== "unknown coding") return decompressed;
  // This header is often taken for the place to name the character set.
  if (/^utf-?8$/i.test(coding)) return bytes;
  throw new StepwellError(
    "invalid_body",
    `The Content-Encoding ${quote(coding)} is unknown; use gzip, deflate, br or none.`,
  );
}

/**
 * Adds to a batch's error the line on which its first invalid job begins. Blank lines make that differ from the index.
 */
export function withLine(error: unknown, batch: ParsedBatch | undefined): unknown {
  if (!(error instanceof StepwellError)) return error;
  const { code, message, errors } = error;
  const index = /^\[(\d+)\]/.exec(errors?.[0]?.path ?? "")?.[1];
  const line = index && batch?.lineOf(Number(index));
  const place = ` Job [${index}] begins on line ${line}.`;
  // The body thread has added it already to the error of a large batch that a hook has read since.
  return line && !message.endsWith(place) ? new StepwellError(code, message + place, { errors }) : error;
}
