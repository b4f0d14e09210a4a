import { ConcurrencyError } from "../errors.js";
import { BLOCK_BYTES, BlockPool, blocksFor, sizeOf } from "./block-pool.js";
import { Doorbell } from "./doorbell.js";
import { blockOf, type Link, NONE, relink, swapLink, tagOf } from "./tagged.js";

// Consumers write the head and producers the tail, so each has a cache line of its own, as has the doorbell.
const HEAD = 8;
const TAIL = 16;
const BELL_WORD = 48;

/**
 * A lock-free FIFO queue of texts in a `BlockPool`, by the algorithm of Michael and Scott (1996). An item's first block
 * is its node.
 *
 * 1. The nodes form one list. The head is a dummy: the node of the item that was dequeued last.
 * 2. An item is written in full before it is linked, and never changes while it is in the list. Linking
 *    it to the last node is the instant of its enqueue; moving the head to it, that of its dequeue.
 * 3. The tail may lag behind the last node, and whoever finds it so moves it on. No thread needs another
 *    to finish anything, which is why a thread can be terminated at any instruction.
 * 4. The head never passes the tail, so neither ever names a freed block.
 * 5. Whatever is read through the head or the tail counts only if that word, tag included, is the same
 *    afterwards: until then the blocks may have been freed and reused.
 * 6. The tags of the head and the tail grow by one for each node they pass. They are thus the number of
 *    items ever dequeued and ever enqueued, and give each item a position.
 */
export class TextQueue {
  /** Notifies the threads that wait for the queue to have an item. */
  readonly bell: Doorbell;
  readonly #pool: BlockPool;
  readonly #links: BigInt64Array;

  /** Makes the shared buffer for an empty queue that holds `bytes` of text. */
  static allocate(bytes: number): SharedArrayBuffer {
    const pool = BlockPool.create(blocksFor(bytes) + 1);
    Atomics.store(pool.links, HEAD, relink(0n, 1, 0));
    Atomics.store(pool.links, TAIL, relink(0n, 1, 0));
    return pool.buffer;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.#pool = new BlockPool(buffer);
    this.#links = this.#pool.links;
    this.bell = new Doorbell(this.#pool.words, BELL_WORD, () => !this.isEmpty);
  }

  /** The number of items: exact while no other thread uses the queue, and an estimate otherwise. */
  get count(): number {
    const dequeued = tagOf(Atomics.load(this.#links, HEAD));
    return (tagOf(this.#catchUpTail()) - dequeued) | 0;
  }

  /** True only if the queue was empty at some instant during the call. */
  get isEmpty(): boolean {
    const head = Atomics.load(this.#links, HEAD);
    return this.#after(head) === NONE && Atomics.load(this.#links, HEAD) === head;
  }

  /** Adds a text, or returns false if the queue is full. Throws `too_large` if it could never fit. */
  enqueue(text: string): boolean {
    const size = sizeOf(text);
    const node = this.#take(blocksFor(size));
    if (node === NONE) return false;
    this.#pool.write(node, text, size);
    this.#setNext(node, NONE);
    this.#append(node, node, 1);
    return true;
  }

  /** Adds all the texts or none. Their nodes are linked to each other first, then appended in one swap. */
  enqueueAll(texts: readonly string[]): boolean {
    if (texts.length === 0) return true;
    const items = texts.map((text) => ({ text, size: sizeOf(text) }));
    const first = this.#take(items.reduce((blocks, { size }) => blocks + blocksFor(size), 0));
    if (first === NONE) return false;
    let last = NONE;
    let node = first;
    for (const { text, size } of items) {
      if (last !== NONE) this.#setNext(last, node);
      this.#pool.write(node, text, size);
      last = node;
      node = this.#pool.skip(node, blocksFor(size));
    }
    this.#setNext(last, NONE);
    this.#append(first, last, items.length);
    return true;
  }

  /** Takes the oldest text, if any. With `before`, only one at an earlier position is taken. */
  dequeue(before?: number): string | undefined {
    const pool = this.#pool;
    for (;;) {
      const head = Atomics.load(this.#links, HEAD);
      if (before !== undefined && ((before - tagOf(head)) | 0) <= 0) return undefined;
      const dummy = blockOf(head);
      const node = this.#after(head);
      if (node === NONE) {
        if (Atomics.load(this.#links, HEAD) === head) return undefined;
        continue;
      }
      const tail = Atomics.load(this.#links, TAIL);
      if (blockOf(tail) === dummy) {
        if (Atomics.load(this.#links, HEAD) === head) swapLink(this.#links, TAIL, tail, relink(tail, node));
        continue;
      }
      // Read before the head moves: from then on the node is the dummy, which the next consumer frees.
      const size = pool.sizeAt(node);
      const text = pool.read(node, size);
      const blocks = blocksFor(size);
      const second = blocks > 1 ? pool.next(node) : NONE;
      if (!swapLink(this.#links, HEAD, head, relink(head, node))) continue;
      // The old dummy takes the node's place at the front of the item's chain, and they are freed as one.
      if (second !== NONE) pool.chain(dummy, second);
      pool.give(dummy, blocks);
      return text;
    }
  }

  /** The items now in the queue, left in place, and the position of the first. */
  peekAll(): { position: number; texts: string[] } {
    for (;;) {
      const head = Atomics.load(this.#links, HEAD);
      const count = (tagOf(this.#catchUpTail()) - tagOf(head)) | 0;
      const texts: string[] = [];
      let node = blockOf(head);
      while (Atomics.load(this.#links, HEAD) === head) {
        if (texts.length === count) return { position: tagOf(head), texts };
        node = blockOf(Atomics.load(this.#links, this.#pool.linkIndex(node)));
        texts.push(this.#pool.read(node, this.#pool.sizeAt(node)));
      }
    }
  }

  #take(blocks: number): number {
    const capacity = this.#pool.blocks - 1;
    if (blocks <= capacity) return this.#pool.take(blocks);
    throw new ConcurrencyError(
      "too_large",
      `This takes ${blocks * BLOCK_BYTES} bytes and can never fit in a queue of ${capacity * BLOCK_BYTES}: ` +
        "raise the `bytes` option",
    );
  }

  #append(first: number, last: number, count: number): void {
    for (;;) {
      const tail = Atomics.load(this.#links, TAIL);
      const index = this.#pool.linkIndex(blockOf(tail));
      const next = Atomics.load(this.#links, index);
      if (Atomics.load(this.#links, TAIL) !== tail) continue;
      if (blockOf(next) !== NONE) {
        swapLink(this.#links, TAIL, tail, relink(tail, blockOf(next)));
      } else if (swapLink(this.#links, index, next, relink(next, first))) {
        swapLink(this.#links, TAIL, tail, relink(tail, last, count));
        this.bell.ring();
        return;
      }
    }
  }

  #catchUpTail(): Link {
    for (;;) {
      const tail = Atomics.load(this.#links, TAIL);
      const next = this.#after(tail);
      if (next !== NONE) swapLink(this.#links, TAIL, tail, relink(tail, next));
      else if (Atomics.load(this.#links, TAIL) === tail) return tail;
    }
  }

  /** The node that follows the one `link` names. */
  #after(link: Link): number {
    return blockOf(Atomics.load(this.#links, this.#pool.linkIndex(blockOf(link))));
  }

  /** Links a node that is not in the list yet. Its tag continues from the block's earlier uses. */
  #setNext(node: number, next: number): void {
    const index = this.#pool.linkIndex(node);
    Atomics.store(this.#links, index, relink(Atomics.load(this.#links, index), next));
  }
}
