// Parses request bodies by what they hold, not by their content type: by default, curl sends that of a form.
import type { FastifyInstance, FastifyRequest } from "fastify";
import { messageOf, quote, StepwellError } from "../model/errors.js";
import { formatBytes } from "../model/limits.js";
import { decompress } from "../platform/compression.js";
import { type ParsedBatch, parseBatch, parseJson } from "./bodies/json.js";
import { declaredEncoding, decodeText } from "./bodies/text.js";

const JSON_TYPE = "application/json";
const BEGINS_AS_OBJECT = /^\s*\{\s*["}]/;

const batches = new WeakMap<FastifyRequest, ParsedBatch>();

function parse(request: FastifyRequest, bytes: Buffer): unknown {
  const text = decodeText(bytes, request.raw.headers["content-type"]);
  const { takesText, takesJsonLines } = request.routeOptions.config;
  if (takesText && !BEGINS_AS_OBJECT.test(text)) return text;
  if (!takesJsonLines) return parseJson(text);
  const batch = parseBatch(text);
  batches.set(request, batch);
  return batch.items;
}

/** Gives the body's compression. No text starts with gzip's two bytes, so a `.gz` file needs no header. */
function codingOf({ raw }: FastifyRequest, bytes: Buffer): string | undefined {
  return bytes[0] === 0x1f && bytes[1] === 0x8b ? "gzip" : raw.headers["content-encoding"];
}

async function decompressBody(bytes: Buffer, coding: string, maxBytes: number): Promise<Buffer> {
  const decompressed = await decompress(bytes, coding, maxBytes).catch((error: unknown) => {
    const message = `The body is not valid ${quote(coding)} data (${messageOf(error)}); check that it is packed so, and whole.`;
    throw new StepwellError("invalid_body", message);
  });
  if (decompressed === "too large")
    throw new StepwellError(
      "too_large",
      `The body is over ${formatBytes(maxBytes)} once unpacked; send less at once.`,
    );
  if (decompressed !== "unknown coding") return decompressed;
  // This header is often taken for the place to name the character set.
  if (/^utf-?8$/i.test(coding)) return bytes;
  throw new StepwellError(
    "invalid_body",
    `The Content-Encoding ${quote(coding)} is unknown; use gzip, deflate, br or none.`,
  );
}

/** Replaces the app's body parsers with one that decompresses, decodes and parses every body. */
export function readBodies(app: FastifyInstance): void {
  // Fastify would refuse a content type that is empty or malformed, though only its charset matters here.
  app.addHook("onRequest", ({ raw: { headers } }, _reply, done) => {
    const type = headers["content-type"];
    if (type !== undefined && type !== JSON_TYPE)
      headers["content-type"] = `${JSON_TYPE}; charset="${declaredEncoding(type)}"`;
    done();
  });
  app.removeAllContentTypeParsers();
  // Fastify finds a named type faster than the catch-all.
  for (const type of [JSON_TYPE, "*"]) {
    app.addContentTypeParser<Buffer>(type, { parseAs: "buffer" }, (request, bytes, done) => {
      const coding = codingOf(request, bytes);
      if (coding !== undefined) {
        decompressBody(bytes, coding, request.routeOptions.bodyLimit)
          .then((decompressed) => parse(request, decompressed))
          .then((body) => done(null, body), done);
        return;
      }
      // Without a promise, since nearly every request comes this way.
      let body: unknown;
      try {
        body = parse(request, bytes);
      } catch (error) {
        done(error as Error);
        return;
      }
      done(null, body);
    });
  }
}

/**
 * Adds to a batch's error the line on which its first invalid job begins. Blank lines make that differ from the index.
 */
export function withLine(error: unknown, request: FastifyRequest): unknown {
  if (!(error instanceof StepwellError)) return error;
  const { code, message, errors } = error;
  const index = /^\[(\d+)\]/.exec(errors?.[0]?.path ?? "")?.[1];
  const line = index && batches.get(request)?.lineOf(Number(index));
  return line
    ? new StepwellError(code, `${message} Job [${index}] begins on line ${line}.`, { errors })
    : error;
}
