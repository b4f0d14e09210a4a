// Reads a command's text or JSON from an argument, a file or standard input.
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { JsonText } from "../client/index.js";
import { messageOf, StepwellError } from "../model/errors.js";
import { formatBytes, limits } from "../model/limits.js";
import { decompress } from "../platform/compression.js";
import { markedEncoding } from "../server/bodies/text.js";

export const JSON_FORMS = "JSON, @file, or - for standard input";

/** Unpacks the bytes if they are gzip. No text starts with its two bytes. */
async function unpack(bytes: Buffer): Promise<Buffer> {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  const unpacked = await decompress(bytes, "gzip", limits.batchBytes);
  if (typeof unpacked === "string")
    throw new Error(`it is over ${formatBytes(limits.batchBytes)} once unpacked`);
  return unpacked;
}

/** Reads a file, or standard input for `-`. Like a request's body, it may be gzipped, and may be UTF-16. */
export async function readText(path: string): Promise<string> {
  const source = path === "-" ? "standard input" : path;
  try {
    const bytes = await unpack(await (path === "-" ? buffer(process.stdin) : readFile(path)));
    return new TextDecoder(markedEncoding(bytes), { fatal: true }).decode(bytes);
  } catch (error) {
    const message = `Cannot read ${source} (${messageOf(error)}). Check that it is there, and is UTF-8 text.`;
    throw new StepwellError("invalid_request", message);
  }
}

/** Reads JSON given inline, as `@file` or as `-`. It stays text, so that no large number is rounded on the way. */
export async function readJson(argument: string | undefined, subject: string): Promise<JsonText | undefined> {
  if (argument === undefined) return undefined;
  const path = argument === "-" ? argument : /^@(.+)/s.exec(argument)?.[1];
  const text = path === undefined ? argument : await readText(path);
  try {
    return new JsonText(text);
  } catch (error) {
    const advice =
      path === undefined ? ` Quote it for the shell, as '{"name":"Ada"}', or name a file as @file.` : "";
    throw new StepwellError("invalid_body", `${subject} is not valid JSON: ${messageOf(error)}.${advice}`);
  }
}
