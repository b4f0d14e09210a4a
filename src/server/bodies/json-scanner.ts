import { quote, StepwellError } from "../../model/errors.js";
import { numberFault } from "../../model/json-numbers.js";
import { formatBytes, limits } from "../../model/limits.js";
import { hintAt } from "./hints.js";
import { placeOf } from "./place.js";

// Both leave room for the fields around a value. The exact limits are applied when the value is encoded.
const MAX_DEPTH = limits.valueDepth + 2;
const MAX_BYTES = limits.valueBytes + 64 * 1024;

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what a JSON string may not hold
const PLAIN_TEXT = /[^"\\\0-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const WORD = /true|false|null/y;
const SPACE = /[ \t\r\n]*/y;
/** Files that were joined together each bring their byte-order mark. */
const GAP = /[ \t\r\n\ufeff]*/y;

/**
 * Validates JSON without building values. It does what `JSON.parse` cannot: it says where an error is, it sees a number
 * before it is rounded, and it stops at a limit before millions of objects have been made.
 */
export class JsonScanner {
  /** The offset of what is to be read next. */
  at = 0;
  readonly #text: string;
  /** What is left of the current value's size limit. It never falls by more than the bytes that will be stored. */
  #bytesLeft = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** Skips what may stand between two values, and says whether there is more. */
  hasMore(): boolean {
    this.#skip(GAP);
    return this.at < this.#text.length;
  }

  /** Throws if anything but white space is left. */
  expectEnd(): void {
    if (!this.hasMore()) return;
    const isAnother = this.#text[this.at] === "{";
    this.#fail(
      "the end of the body",
      isAnother ? "Several jobs go to POST /jobs/batch, one a line." : undefined,
    );
  }

  /** Skips one value. Throws if it is invalid, too deep or too large; each value has the limits to itself. */
  value(): void {
    this.#bytesLeft = MAX_BYTES;
    this.#value(0);
  }

  /** Skips the array or object that begins here. `item` must skip one of its members. */
  members(closer: "]" | "}", item: () => void): void {
    this.at++;
    if (this.#take(closer)) return;
    do item();
    while (this.#take(","));
    if (!this.#take(closer)) this.#fail(`\`,\` or \`${closer}\``);
  }

  #value(depth: number): void {
    const first = this.#peek();
    const start = this.at;
    if (first === '"') this.#string();
    else if (first === "[" || first === "{") this.#container(first, depth + 1);
    else if (this.#skip(NUMBER)) this.#checkNumber(start);
    else if (!this.#skip(WORD)) this.#fail("a value");
    // The value's first character, and the comma or bracket after it.
    this.#spend(2);
  }

  #container(opener: "[" | "{", depth: number): void {
    if (depth > MAX_DEPTH) {
      const message = `The body is nested more than ${limits.valueDepth} deep at ${this.#place()}; flatten it.`;
      throw new StepwellError("invalid_body", message);
    }
    this.members(opener === "[" ? "]" : "}", () => {
      if (opener === "{") this.#key();
      this.#value(depth);
    });
  }

  #key(): void {
    if (this.#peek() !== '"') this.#fail("a name in double quotes");
    this.#string();
    if (!this.#take(":")) this.#fail("`:`");
  }

  #string(): void {
    this.at++;
    for (;;) {
      const start = this.at;
      this.#skip(PLAIN_TEXT);
      this.#spend(this.at - start + 1);
      const next = this.#text[this.at];
      if (next === '"') break;
      if (next !== "\\")
        this.#fail("a closing quote", next && "In a string, write a line break as \\n and a tab as \\t.");
      if (!this.#skip(ESCAPE)) this.#fail("an escape", "In a string, write a backslash as \\\\.");
    }
    this.at++;
  }

  #checkNumber(start: number): void {
    const written = this.#text.slice(start, this.at);
    const fault = numberFault(written);
    if (!fault) return;
    const message = `The number ${quote(written)} at ${this.#place(start)} ${fault}; send it as a string.`;
    throw new StepwellError("invalid_body", message);
  }

  #spend(bytes: number): void {
    this.#bytesLeft -= bytes;
    if (this.#bytesLeft >= 0) return;
    throw new StepwellError(
      "too_large",
      `An input or a signal is over ${formatBytes(limits.valueBytes)} by ${this.#place()} of the body; ` +
        "keep the data elsewhere and pass a reference.",
    );
  }

  #peek(): string | undefined {
    if (this.#text.charCodeAt(this.at) <= 0x20) this.#skip(SPACE);
    return this.#text[this.at];
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.at++;
    return true;
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.#text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  #place(offset: number = this.at): string {
    return placeOf(this.#text, offset);
  }

  #fail(expected: string, hint: string | undefined = hintAt(this.#text, this.at)): never {
    const [ahead] = /^(?:[\w-]+|.)/su.exec(this.#text.slice(this.at, this.at + 20)) ?? [];
    const found = ahead === undefined ? "the end of the body" : quote(ahead);
    const message = `The body is not valid JSON at ${this.#place()}: expected ${expected}, found ${found}.`;
    throw new StepwellError("invalid_body", hint ? `${message} ${hint}` : message);
  }
}
