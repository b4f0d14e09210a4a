/**
 * A `Map` for entries that come and go by the thousand a second.
 *
 * V8 replaces a map's table as it grows and shrinks. Once one table is in the old generation all later ones are made
 * there, and each that is discarded still points to its entries until the next full collection. So whatever passes
 * through an old map survives the minor collections, and is copied twice. This one moves to a new `Map` now and then.
 */
export class TurnoverMap<Key, Value> {
  #entries = new Map<Key, Value>();
  #deletions = 0;

  /** The number of entries. */
  get size(): number {
    return this.#entries.size;
  }

  /** Gives the key's value, or undefined if it has none. */
  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  /** Adds an entry, or replaces the value of an existing one. */
  set(key: Key, value: Value): void {
    this.#entries.set(key, value);
  }

  /** Removes an entry, and now and then copies the rest to a new `Map`. */
  delete(key: Key): void {
    this.#entries.delete(key);
    // Seldom enough for the cost of copying to be negligible.
    if (++this.#deletions < 256 + 4 * this.#entries.size) return;
    this.#entries = new Map(this.#entries);
    this.#deletions = 0;
  }

  /** Gives the values, oldest first. Do not change the map while iterating. */
  values(): IterableIterator<Value> {
    return this.#entries.values();
  }
}
