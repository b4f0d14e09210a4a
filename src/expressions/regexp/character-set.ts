/** Gives how many code units the character at `index` has. */
export function widthAt(text: string, index: number, isUnicode: boolean): 1 | 2 {
  return isUnicode && (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
}

/** Gives how many code units the character that ends at `index` has. */
export function widthBefore(text: string, index: number, isUnicode: boolean): 1 | 2 {
  return index > 1 ? widthAt(text, index - 2, isUnicode) : 1;
}

// The entries of a table that is filled in as it is read.
const UNKNOWN = 0;
export const IN = 1;
export const OUT = 2;

/**
 * A part of a pattern that matches one character, such as `[a-z]` or `\p{L}`. V8 decides what is in it, so Unicode's
 * properties and case folding are its own, and a test of one character cannot take long.
 */
export class CharacterSet {
  readonly #native: RegExp;
  readonly #latin1 = new Uint8Array(256);

  constructor(source: string, flags: string) {
    this.#native = new RegExp(source, `${flags}y`);
  }

  /** Whether it has the character with this code, which must be below 256. */
  hasLatin1(code: number): boolean {
    if (this.#latin1[code] === UNKNOWN)
      this.#latin1[code] = this.hasAt(String.fromCharCode(code), 0) ? IN : OUT;
    return this.#latin1[code] === IN;
  }

  /** Whether it has the character at `index`. */
  hasAt(text: string, index: number): boolean {
    this.#native.lastIndex = index;
    return this.#native.test(text);
  }
}
