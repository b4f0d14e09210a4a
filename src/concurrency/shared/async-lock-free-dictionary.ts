import { invalidArgument } from "../errors.js";
import { Attachment } from "./handle.js";
import { toJson } from "./json.js";
import { type CollectionHandle, type CollectionOptions, WriteLog } from "./write-log.js";

const KIND = "AsyncLockFreeDictionary";

/** What to post to another thread, for `AsyncLockFreeDictionary.from`. */
export type AsyncLockFreeDictionaryHandle = CollectionHandle<typeof KIND>;

/** A key is a JSON primitive. A `Map` tells objects apart by identity, which does not cross threads. */
export type DictionaryKey = string | number | boolean | null;

type DictionaryWrite<K, V> = ["set", K, V] | ["delete", K] | ["clear"];

function apply<K, V>(map: Map<K, V>, write: DictionaryWrite<K, V>): void {
  if (write[0] === "set") map.set(write[1], write[2]);
  else if (write[0] === "delete") map.delete(write[1]);
  else map.clear();
}

function keyJson(key: DictionaryKey): string {
  if (typeof key !== "object" || key === null) return toJson(key);
  throw invalidArgument("A key", "a string, a number, a boolean or null", key);
}

/**
 * A map of JSON values that every thread can read and write. Writes become visible on a timer's next
 * tick; each read or loop sees one whole snapshot, whose values are frozen.
 *
 * @example
 * const prices = new AsyncLockFreeDictionary<string, number>();
 * await prices.set("tea", 3).flush();
 * prices.get("tea"); // 3
 */
export class AsyncLockFreeDictionary<K extends DictionaryKey = string, V = unknown> {
  readonly #log: WriteLog<typeof KIND, [K, V], Map<K, V>, DictionaryWrite<K, V>>;

  /** Opens the dictionary of a `handle` from another thread. Throws `wrong_handle` for any other value. */
  static from<K extends DictionaryKey = string, V = unknown>(
    handle: AsyncLockFreeDictionaryHandle,
  ): AsyncLockFreeDictionary<K, V> {
    return new AsyncLockFreeDictionary<K, V>(new Attachment(KIND, handle));
  }

  constructor(options: CollectionOptions | Attachment<AsyncLockFreeDictionaryHandle> = {}) {
    const build = (entries: Iterable<[K, V]>): Map<K, V> => new Map(entries);
    this.#log = new WriteLog({ kind: KIND, build, apply: apply<K, V> }, options);
  }

  /** Post this to another thread, where `from` gives the same dictionary. */
  get handle(): AsyncLockFreeDictionaryHandle {
    return this.#log.handle;
  }

  /** The number of entries in the current snapshot, which leaves out queued writes. */
  get size(): number {
    return this.#log.state.size;
  }

  /** The key's frozen value in the current snapshot. A write shows only after a tick or `flush`. */
  get(key: K): V | undefined {
    return this.#log.state.get(key);
  }

  /** Whether the key is in the current snapshot. */
  has(key: K): boolean {
    return this.#log.state.has(key);
  }

  /** Queues a write. Throws if the value is not JSON, or if the dictionary would outgrow `bytes`. */
  set(key: K, value: V): this {
    this.#log.write(`["set",${keyJson(key)},${toJson(value)}]`);
    return this;
  }

  /** Queues the removal in any case, and says whether the key is in the current snapshot. */
  delete(key: K): boolean {
    const present = this.has(key);
    this.#log.write(`["delete",${keyJson(key)}]`);
    return present;
  }

  /** Queues the removal of every entry. */
  clear(): void {
    this.#log.write('["clear"]');
  }

  /** The current snapshot's keys, in insertion order. */
  keys(): IterableIterator<K> {
    return this.#log.state.keys();
  }

  /** The current snapshot's frozen values, in insertion order. */
  values(): IterableIterator<V> {
    return this.#log.state.values();
  }

  /** The current snapshot's `[key, value]` pairs. Writes during the loop do not affect it. */
  entries(): IterableIterator<[K, V]> {
    return this.#log.state.entries();
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  /** Calls `visit` for each entry of the current snapshot, as `Map.forEach` does. */
  forEach(visit: (value: V, key: K, dictionary: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) visit.call(thisArg, value, key, this);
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
