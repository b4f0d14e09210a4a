import { isDeepStrictEqual } from "node:util";
import { invalidArgument } from "../errors.js";
import { Attachment } from "./handle.js";
import { toJson } from "./json.js";
import { type CollectionHandle, type CollectionOptions, WriteLog } from "./write-log.js";

const KIND = "AsyncLockFreeList";

/** What to post to another thread, for `AsyncLockFreeList.from`. */
export type AsyncLockFreeListHandle = CollectionHandle<typeof KIND>;

type ListWrite<T> =
  ["add", T] | ["insert", number, T] | ["set", number, T] | ["remove", T] | ["removeAt", number] | ["clear"];

function apply<T>(items: T[], write: ListWrite<T>): void {
  switch (write[0]) {
    case "add":
      items.push(write[1]);
      break;
    case "insert":
      items.splice(write[1], 0, write[2]);
      break;
    case "set":
      if (items.at(write[1]) !== undefined) items.splice(write[1], 1, write[2]);
      break;
    case "remove": {
      const index = find(items, write[1]);
      if (index >= 0) items.splice(index, 1);
      break;
    }
    case "removeAt":
      if (items.at(write[1]) !== undefined) items.splice(write[1], 1);
      break;
    case "clear":
      items.length = 0;
      break;
    default:
      write satisfies never;
  }
}

function find<T>(items: readonly T[], wanted: T): number {
  return items.findIndex((item) => isDeepStrictEqual(item, wanted));
}

function checkIndex(index: number): number {
  if (Number.isSafeInteger(index)) return index;
  throw invalidArgument("index", "a whole number", index);
}

/**
 * A list of JSON values that every thread can read and write. Writes become visible on a timer's next
 * tick; each read or loop sees one whole snapshot, whose values are frozen.
 *
 * An index refers to the list as it is when the write is applied, and a negative one counts from the end. Out of range,
 * `insert` goes to the nearer end, while `set` and `removeAt` do nothing.
 *
 * @example
 * const samples = new AsyncLockFreeList<number>();
 * samples.add(7);
 * await samples.flush();
 * samples.at(-1); // 7
 */
export class AsyncLockFreeList<T = unknown> {
  readonly #log: WriteLog<typeof KIND, T, T[], ListWrite<T>>;

  /** Opens the list of a `handle` from another thread. Throws `wrong_handle` for any other value. */
  static from<T = unknown>(handle: AsyncLockFreeListHandle): AsyncLockFreeList<T> {
    return new AsyncLockFreeList<T>(new Attachment(KIND, handle));
  }

  constructor(options: CollectionOptions | Attachment<AsyncLockFreeListHandle> = {}) {
    const build = (items: Iterable<T>): T[] => [...items];
    this.#log = new WriteLog({ kind: KIND, build, apply: apply<T> }, options);
  }

  /** Post this to another thread, where `from` gives the same list. */
  get handle(): AsyncLockFreeListHandle {
    return this.#log.handle;
  }

  /** The number of items in the current snapshot, which leaves out queued writes. */
  get length(): number {
    return this.#log.state.length;
  }

  /** The frozen item at `index` in the current snapshot. A negative index counts from the end. */
  at(index: number): T | undefined {
    return this.#log.state.at(index);
  }

  /** The index of the first item in the current snapshot that is equal as JSON, or -1. */
  indexOf(item: T): number {
    return find(this.#log.state, JSON.parse(toJson(item)));
  }

  /** Iterates over the current snapshot. Writes during the loop do not affect it. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.#log.state.values();
  }

  /** Queues an append. Throws if the item is not JSON, or if the list would outgrow `bytes`. */
  add(item: T): void {
    this.#log.write(`["add",${toJson(item)}]`);
  }

  /** Queues an insertion before `index`. Out of range, the item goes to the nearer end. */
  insert(index: number, item: T): void {
    this.#log.write(`["insert",${checkIndex(index)},${toJson(item)}]`);
  }

  /** Queues the replacement of the item at `index`. Out of range, it does nothing. */
  set(index: number, item: T): void {
    this.#log.write(`["set",${checkIndex(index)},${toJson(item)}]`);
  }

  /** Queues the removal of the first item that is equal as JSON. */
  remove(item: T): void {
    this.#log.write(`["remove",${toJson(item)}]`);
  }

  /** Queues the removal of the item at `index`. Out of range, it does nothing. */
  removeAt(index: number): void {
    this.#log.write(`["removeAt",${checkIndex(index)}]`);
  }

  /** Queues the removal of every item. */
  clear(): void {
    this.#log.write('["clear"]');
  }

  /** Resolves when the writes made so far, by any thread, are visible to all. */
  async flush(): Promise<void> {
    this.#log.flush();
  }

  /** Applies the queued writes; any later use of this object throws. Other threads' objects keep working. */
  dispose(): void {
    this.#log.dispose();
  }
}
