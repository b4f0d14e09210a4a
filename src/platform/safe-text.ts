// Escapes text so that it cannot control a terminal.

/** Control characters, and those that reorder the text around them. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const escapeCharacter = (character: string): string =>
  character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Escapes control characters and line breaks. The escapes are JSON's, so JSON stays valid and keeps its meaning. */
export function safe(text: string): string {
  return text.replace(UNSAFE, escapeCharacter);
}
