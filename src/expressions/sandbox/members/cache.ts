/** Keeps the formatters or patterns that a thread has used last, since making one is slow. */
export class Cache<Value> {
  readonly #values = new Map<string, Value>();
  readonly #capacity: number;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** Gives the value of the key, which `make` is asked for if there is none. The oldest makes room. */
  get(key: string, make: () => Value, isWorthKeeping?: (value: Value) => boolean): Value {
    const known = this.#values.get(key);
    if (known !== undefined) return known;
    const value = make();
    if (isWorthKeeping?.(value) === false) return value;
    const [oldest] = this.#values.set(key, value).keys();
    if (oldest !== undefined && this.#values.size > this.#capacity) this.#values.delete(oldest);
    return value;
  }
}
