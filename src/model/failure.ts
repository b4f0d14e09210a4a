// Groups failures by their cause, and matches errors against a search.
import { createHash } from "node:crypto";
import type { StoredError } from "./stored-error.js";
import { type Encoded, jsonOf } from "./value.js";

export const FINGERPRINT = /^[0-9a-f]{16}$/;

const READ_LENGTH = 2000;
const KEPT_LENGTH = 300;

// An apostrophe inside a word opens no quotation.
const QUOTED = /"(?:[^"\\\n]|\\.)*"|`[^`\n]*`|“[^“”\n]*”|‘[^‘’\n]*’|(?<![\p{L}\d])'.*?'(?![\p{L}\d])/gu;
const WORD = /https?:\/\/\S+|[^\s,;()[\]{}<>=]+/g;
const URL_HOST = /^[a-z][a-z\d+.-]*:\/\/(?:[^/@]*@)?([^/?#:]*)/i;
const VARIES = /[\d/\\@#]/;

/** Whether a word with no digit is a random id all the same, such as `cus_NffrFeUfNVx`. */
function looksRandom(word: string): boolean {
  const capitals = word.replace(/[^A-Z]/g, "").length;
  const others = word.replace(/[^a-z]/g, "").length;
  return word.length >= 10 && others >= 2 && capitals >= 3 && capitals * 4 >= others;
}

/** Replaces the numbers, ids, paths and quoted text of a message. Of a URL it keeps the host, which names a cause. */
export function patternOf(message: string): string {
  return message
    .slice(0, READ_LENGTH)
    .replace(QUOTED, "#")
    .replace(WORD, (word) => {
      const host = URL_HOST.exec(word)?.[1];
      if (host !== undefined) return host.replace(/[\w-]+/g, (label) => (/\d/.test(label) ? "#" : label));
      return VARIES.test(word) || looksRandom(word) ? "#" : word;
    })
    .replace(/#(?:[\s,]+#)+/g, "#")
    .slice(0, KEPT_LENGTH);
}

/** What a search or a group reads of an error. */
export interface ErrorSummary {
  name: string;
  code: string;
  message: string;
  step: string | null;
}

/** Reads a job's stored error. */
export function summarizeError(outcome: Encoded): ErrorSummary {
  const { name = "", message = "", code, step }: Partial<StoredError> = JSON.parse(jsonOf(outcome)) ?? {};
  return {
    name,
    message,
    code: typeof code === "string" || typeof code === "number" ? String(code) : "",
    step: typeof step === "string" ? step : null,
  };
}

/** Gives the name of a failure's group. It is stored, so a change to it splits the groups that a store has. */
export function fingerprintOf(type: string, { name, code, message, step }: ErrorSummary): string {
  const cause = JSON.stringify([type, step, name, patternOf(code), patternOf(message)]);
  return createHash("sha256").update(cause).digest("hex").slice(0, 16);
}

/** Whether the error's name, code or message has the text, in any letter case. */
export function mentions({ name, code, message }: ErrorSummary, text: string): boolean {
  // Upper case, since the lower case of a Greek sigma depends on its place in the word.
  return `${name}: ${message}\n${code}`.toUpperCase().includes(text.toUpperCase());
}
