// Tagged links: the block pointers that the lock-free containers compare and swap.

/**
 * A tagged link is one 64-bit word: a block's number in one half, and in the other a 32-bit tag that
 * grows with every change to the word. A compare-and-swap prepared before a block was freed and reused
 * therefore fails, even though the same block is back in the same place (the ABA problem).
 */
export type Link = bigint;

/** Blocks are numbered from 1, so that zeroed memory is a link to nothing. */
export const NONE = 0;

// Two views of one word take it apart with no bigint arithmetic, each operation of which would allocate.
const word = new BigInt64Array(1);
const halves = new Int32Array(word.buffer);

export function blockOf(link: Link): number {
  word[0] = link;
  return halves[0] as number;
}

/** A link's tag. Tags wrap, so only the difference of two, taken with `| 0`, has a meaning. */
export function tagOf(link: Link): number {
  word[0] = link;
  return halves[1] as number;
}

/** The link that replaces `link` in order to point at `block`. */
export function relink(link: Link, block: number, changes = 1): Link {
  word[0] = link;
  halves[0] = block;
  halves[1] = (halves[1] as number) + changes;
  return word[0];
}

/** Compare-and-swap: stores `next` if the word is still `expected`, and says whether it did. */
export function swapLink(links: BigInt64Array, index: number, expected: Link, next: Link): boolean {
  return Atomics.compareExchange(links, index, expected, next) === expected;
}
