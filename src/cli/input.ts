// Reads a command's text or JSON from an argument, a file or standard input.
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { JsonText } from "../client/index.js";
import { messageOf, StepwellError } from "../model/errors.js";

export const JSON_FORMS = "JSON, @file, or - for standard input";

/** Detects UTF-16 by its byte-order mark, since that is what PowerShell's `>` writes. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  return first === 0xfe && second === 0xff ? "utf-16be" : "utf-8";
}

/** Reads a file, or standard input for `-`. */
export async function readText(path: string): Promise<string> {
  const source = path === "-" ? "standard input" : path;
  try {
    const bytes = await (path === "-" ? buffer(process.stdin) : readFile(path));
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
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
