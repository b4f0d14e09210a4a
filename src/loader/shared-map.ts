// A map in shared memory that any thread reads and adds to, synchronously and with no lock. It is a log of entries:
// [size, length of the key, length of the value, key, value].

/** Only address space is reserved. Memory is taken as the map grows. */
const MAX_BYTES = 2 ** 30;
const HEADER_BYTES = 12;
const [SIZE, KEY_LENGTH, VALUE_LENGTH] = [0, 1, 2];

/** Holds JSON values by key. The first value that any thread sets for a key stays. */
export class SharedMap {
  readonly buffer: SharedArrayBuffer;
  /** Where each value is, for the entries that this thread has seen. */
  readonly #index = new Map<string, { start: number; length: number }>();
  /** Entries that were still being written when this thread passed them. Their writer may have been terminated. */
  #unfinished: number[] = [];
  #end = 0;

  constructor(buffer = new SharedArrayBuffer(HEADER_BYTES, { maxByteLength: MAX_BYTES })) {
    this.buffer = buffer;
  }

  get<Value>(key: string): Value | undefined {
    if (!this.#index.has(key)) this.#catchUp();
    const value = this.#index.get(key);
    return value && JSON.parse(this.#text(value.start, value.length));
  }

  has(key: string): boolean {
    if (!this.#index.has(key)) this.#catchUp();
    return this.#index.has(key);
  }

  keys(): string[] {
    this.#catchUp();
    return [...this.#index.keys()];
  }

  /** Does nothing if the key has a value. */
  set(key: string, value: unknown): void {
    const json = JSON.stringify(value);
    const [keyLength, valueLength] = [Buffer.byteLength(key), Buffer.byteLength(json)];
    const size = HEADER_BYTES + Math.ceil((keyLength + valueLength) / 4) * 4;
    do {
      if (this.has(key)) return;
      // With room for the next header, so that a reader never looks past the end.
      this.#grow(this.#end + size + HEADER_BYTES);
    } while (Atomics.compareExchange(this.#header(this.#end), SIZE, 0, size) !== 0);
    const header = this.#header(this.#end);
    Buffer.from(this.buffer, this.#end + HEADER_BYTES, keyLength + valueLength).write(key + json);
    Atomics.store(header, VALUE_LENGTH, valueLength);
    // Last, since this says that the entry is whole.
    Atomics.store(header, KEY_LENGTH, keyLength);
    Atomics.notify(this.#header(0), SIZE);
  }

  /** Blocks the thread until the key has a value. */
  waitFor<Value>(key: string): Value {
    const first = this.#header(0);
    // The timeout makes up for a notice that comes just before the wait.
    while (!this.has(key)) Atomics.wait(first, SIZE, Atomics.load(first, SIZE), 20);
    return this.get(key) as Value;
  }

  #catchUp(): void {
    for (;;) {
      const size = Atomics.load(this.#header(this.#end), SIZE);
      if (size === 0) break;
      this.#unfinished.push(this.#end);
      this.#end += size;
    }
    this.#unfinished = this.#unfinished.filter((offset) => !this.#addToIndex(offset));
  }

  #addToIndex(offset: number): boolean {
    const header = this.#header(offset);
    const keyLength = Atomics.load(header, KEY_LENGTH);
    if (keyLength === 0) return false;
    const key = this.#text(offset + HEADER_BYTES, keyLength);
    const value = { start: offset + HEADER_BYTES + keyLength, length: Atomics.load(header, VALUE_LENGTH) };
    if (!this.#index.has(key)) this.#index.set(key, value);
    return true;
  }

  #grow(bytes: number): void {
    try {
      if (this.buffer.byteLength < bytes) this.buffer.grow(bytes);
    } catch (error) {
      // It is no fault if another thread has just grown it further.
      if (this.buffer.byteLength < bytes) throw error;
    }
  }

  #header(offset: number): Int32Array {
    return new Int32Array(this.buffer, offset, HEADER_BYTES / 4);
  }

  #text(start: number, length: number): string {
    return Buffer.from(this.buffer, start, length).toString();
  }
}
