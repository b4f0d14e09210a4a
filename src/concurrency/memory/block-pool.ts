/// <reference lib="es2024.string" />
import { blockOf, NONE, relink, swapLink } from "./tagged.js";

export const BLOCK_BYTES = 128;
const BLOCK_WORDS = BLOCK_BYTES / Int32Array.BYTES_PER_ELEMENT;

/** The first bytes of the buffer are the container's own, except for the top of the free list. */
const CONTROL_BYTES = 256;
const FREE_TOP = 0;

/** Beside its data a block has a header: a link for the container, then its chain's next block and size. */
const HEADER_BYTES = 16;
const CHAIN = 2;
const SIZE = 3;

/**
 * The bytes that a text takes. The number is negative for a text with half a surrogate pair, which
 * UTF-8 cannot carry and which is stored as UTF-16.
 */
export type TextSize = number;

export function sizeOf(text: string): TextSize {
  return text.isWellFormed() ? Buffer.byteLength(text) : -2 * text.length;
}

export function blocksFor(size: TextSize): number {
  return Math.ceil(Math.abs(size) / BLOCK_BYTES) || 1;
}

function encodingOf(size: TextSize): BufferEncoding {
  return size < 0 ? "utf16le" : "utf8";
}

/** Unshared memory that holds a text contiguously. */
interface Scratch {
  bytes: Buffer;
  words: Int32Array;
}

function newScratch(blocks: number): Scratch {
  const bytes = Buffer.allocUnsafeSlow(blocks * BLOCK_BYTES);
  return { bytes, words: new Int32Array(bytes.buffer) };
}

const SCRATCH_BLOCKS = 2 ** 13;
let scratch: Scratch | undefined;

/** A scratch buffer of at least `blocks`, reused if possible, since allocating costs more than copying. */
function scratchOf(blocks: number): Scratch {
  if (blocks > SCRATCH_BLOCKS) return newScratch(blocks);
  scratch ??= newScratch(SCRATCH_BLOCKS);
  return scratch;
}

/**
 * A lock-free allocator of texts in a `SharedArrayBuffer`. A text lies in a chain of equal blocks, so
 * memory cannot fragment, and the free blocks are one more chain: a Treiber stack with a tagged top.
 *
 * - A chain of any length is taken or given back in one compare-and-swap. A failed `take` holds nothing.
 * - A chain link is stored as its distance from the following block, so zeroed memory is already a free
 *   list. With the last blocks freed being the first reused, only pages in real use are ever touched.
 * - Every chain link ever stored names a block of the pool, or the one past its end. Reading a chain that
 *   another thread has freed gives rubbish but is safe; the reader learns of it from a tag, and retries.
 */
export class BlockPool {
  readonly blocks: number;
  readonly links: BigInt64Array;
  readonly words: Int32Array;
  readonly #data: Buffer;
  readonly #dataWords: Int32Array;

  /** Allocates a pool. Block 1 is already taken, since `TextCell` and `TextQueue` always hold at least one block. */
  static create(blocks: number): BlockPool {
    const bytes = CONTROL_BYTES + (blocks + 2) * (HEADER_BYTES + BLOCK_BYTES);
    const pool = new BlockPool(new SharedArrayBuffer(bytes));
    Atomics.store(pool.links, FREE_TOP, relink(0n, 2));
    return pool;
  }

  /** Copies one block. A chain's blocks scatter with use, and for one block a loop is faster than `Buffer.copy`. */
  static copyBlock(from: Int32Array, start: number, to: Int32Array, at: number): void {
    for (let word = 0; word < BLOCK_WORDS; word++) to[at + word] = from[start + word] ?? 0;
  }

  constructor(readonly buffer: SharedArrayBuffer) {
    // NONE and the block past the end have room too, so that a stale reader never leaves the buffer.
    const slots = (buffer.byteLength - CONTROL_BYTES) / (HEADER_BYTES + BLOCK_BYTES);
    this.blocks = slots - 2;
    this.links = new BigInt64Array(buffer);
    this.words = new Int32Array(buffer);
    this.#data = Buffer.from(buffer, CONTROL_BYTES + slots * HEADER_BYTES);
    this.#dataWords = new Int32Array(buffer, this.#data.byteOffset);
  }

  /** The index in `links` of the block's container link. The pool never writes it, so its tag survives reuse. */
  linkIndex(block: number): number {
    return (CONTROL_BYTES + block * HEADER_BYTES) >> 3;
  }

  /** Allocates a chain of `count` blocks and returns the first, or NONE if too few are free. */
  take(count: number): number {
    for (;;) {
      const top = Atomics.load(this.links, FREE_TOP);
      const first = blockOf(top);
      let rest = first;
      let found = 0;
      for (; found < count && rest <= this.blocks; found++) rest = this.next(rest);
      if (found === count) {
        if (swapLink(this.links, FREE_TOP, top, relink(top, rest))) return first;
      } else if (Atomics.load(this.links, FREE_TOP) === top) return NONE;
    }
  }

  /** Frees a chain of `count` blocks that belongs to the caller. */
  give(first: number, count: number): void {
    const last = this.skip(first, count - 1);
    for (;;) {
      const top = Atomics.load(this.links, FREE_TOP);
      this.chain(last, blockOf(top));
      if (swapLink(this.links, FREE_TOP, top, relink(top, first))) return;
    }
  }

  /** The following block in the chain. The block past the pool's end follows itself. */
  next(block: number): number {
    if (block > this.blocks) return block;
    return block + 1 + Atomics.load(this.words, this.#header(block) + CHAIN);
  }

  /** The block `count` links further along the chain. */
  skip(first: number, count: number): number {
    let block = first;
    for (let skipped = 0; skipped < count; skipped++) block = this.next(block);
    return block;
  }

  /** Makes `next` follow `block`, which must belong to the caller. */
  chain(block: number, next: number): void {
    Atomics.store(this.words, this.#header(block) + CHAIN, next - block - 1);
  }

  /** The size of the text in the chain that starts at `first`. */
  sizeAt(first: number): TextSize {
    return Atomics.load(this.words, this.#header(first) + SIZE);
  }

  /** Fills a chain that belongs to the caller. */
  write(first: number, text: string, size: TextSize): void {
    Atomics.store(this.words, this.#header(first) + SIZE, size);
    const bytes = Math.abs(size);
    if (bytes <= BLOCK_BYTES) {
      this.#data.write(text, first * BLOCK_BYTES, bytes, encodingOf(size));
      return;
    }
    const blocks = blocksFor(size);
    const source = scratchOf(blocks);
    source.bytes.write(text, 0, bytes, encodingOf(size));
    for (let index = 0, block = first; index < blocks; index++, block = this.next(block))
      BlockPool.copyBlock(source.words, index * BLOCK_WORDS, this.#dataWords, block * BLOCK_WORDS);
  }

  /**
   * Returns a chain's text. It copies before decoding, because V8 passes over UTF-8 twice and may overrun if a writer
   * changes it in between.
   */
  read(first: number, size: TextSize): string {
    const blocks = blocksFor(size);
    const target = scratchOf(blocks);
    for (let index = 0, block = first; index < blocks; index++, block = this.next(block))
      BlockPool.copyBlock(this.#dataWords, block * BLOCK_WORDS, target.words, index * BLOCK_WORDS);
    return target.bytes.toString(encodingOf(size), 0, Math.abs(size));
  }

  #header(block: number): number {
    return (CONTROL_BYTES + block * HEADER_BYTES) >> 2;
  }
}
