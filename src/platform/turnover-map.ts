/**
 * A `Map` for entries that come and go by the thousand a second.
 *
 * V8 replaces a map's table as it grows and shrinks. Once one table is in the old generation all later ones are made
 * there, and each that is discarded still points to its entries until the next full collection. So whatever passes
 * through an old map outlives the cheap collections, and is copied twice. This one starts afresh now and then.
 */
export class TurnoverMap<Key, Value> {
  #entries = new Map<Key, Value>();
  #deletions = 0;

  get size(): number {
    return this.#entries.size;
  }

  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  set(key: Key, value: Value): void {
    this.#entries.set(key, value);
  }

  delete(key: Key): void {
    this.#entries.delete(key);
    // Seldom enough for the copying not to count.
    if (++this.#deletions < 256 + 4 * this.#entries.size) return;
    this.#entries = new Map(this.#entries);
    this.#deletions = 0;
  }

  /** Oldest first. Do not change the map before the last one is taken. */
  values(): IterableIterator<Value> {
    return this.#entries.values();
  }
}
