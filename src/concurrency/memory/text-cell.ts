import { ConcurrencyError } from "../errors.js";
import { BlockPool, blocksFor, sizeOf } from "./block-pool.js";
import { blockOf, type Link, NONE, relink, swapLink } from "./tagged.js";

const CURRENT = 8;

/** Room for the current text and for seven that are being written, all of the largest size. */
const COPIES = 8;

/**
 * One text in a `BlockPool`, replaced as a whole. A writer fills a chain in private, swaps the tagged link
 * to it and frees the chain it replaced. A reader copies the chain and keeps the copy only if the link is
 * the same afterwards. That link is the text's version: it changes with every write.
 */
export class TextCell {
  readonly #pool: BlockPool;

  /** Makes the shared buffer for a cell whose text may take up to `bytes`. */
  static allocate(bytes: number): SharedArrayBuffer {
    const pool = BlockPool.create(blocksFor(bytes) * COPIES);
    Atomics.store(pool.links, CURRENT, relink(0n, 1));
    return pool.buffer;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.#pool = new BlockPool(buffer);
  }

  /** Changes with every write, so an equal one means that the text is unchanged. */
  get version(): Link {
    return Atomics.load(this.#pool.links, CURRENT);
  }

  /** The current text and its version. Retries if a write lands meanwhile. */
  read(): { version: Link; text: string } {
    for (;;) {
      const version = this.version;
      const first = blockOf(version);
      const text = this.#pool.read(first, this.#pool.sizeAt(first));
      if (this.version === version) return { version, text };
    }
  }

  /** Replaces the text unconditionally. Throws `no_room` if there are too few free blocks. */
  write(text: string): void {
    const first = this.#store(text);
    while (!this.#publish(this.version, first));
  }

  /** Writes only if nothing has been written since `version`, and says whether it did. Throws as `write` does. */
  replace(version: Link, text: string): boolean {
    const first = this.#store(text);
    if (this.#publish(version, first)) return true;
    this.#free(first);
    return false;
  }

  #store(text: string): number {
    const size = sizeOf(text);
    const first = this.#pool.take(blocksFor(size));
    if (first === NONE) {
      throw new ConcurrencyError(
        "no_room",
        `No room for ${Math.abs(size)} bytes: too many threads are writing large values at once, or were ` +
          "terminated while they did. Raise the `bytes` option",
      );
    }
    this.#pool.write(first, text, size);
    return first;
  }

  #publish(version: Link, first: number): boolean {
    if (!swapLink(this.#pool.links, CURRENT, version, relink(version, first))) return false;
    this.#free(blockOf(version));
    return true;
  }

  #free(first: number): void {
    this.#pool.give(first, blocksFor(this.#pool.sizeAt(first)));
  }
}
