import { invalidArgument } from "../errors.js";
import { Attachment, type Handle } from "./handle.js";

/** What to post to another thread, for `CounterInt64.from`. */
export type CounterInt64Handle = Handle<"CounterInt64">;

/**
 * A signed 64-bit counter that every thread can read and change. Past either end it wraps round.
 *
 * @example
 * const served = new CounterInt64();
 * served.increment(); // 1n
 */
export class CounterInt64 {
  readonly handle: CounterInt64Handle;
  readonly #word: BigInt64Array;

  /** Opens the counter of a `handle` from another thread. Throws `wrong_handle` for any other value. */
  static from(handle: CounterInt64Handle): CounterInt64 {
    return new CounterInt64(new Attachment("CounterInt64", handle));
  }

  constructor(initial: bigint | number | Attachment<CounterInt64Handle> = 0n) {
    const attaching = initial instanceof Attachment;
    this.handle = attaching ? initial.handle : { kind: "CounterInt64", buffer: new SharedArrayBuffer(8) };
    this.#word = new BigInt64Array(this.handle.buffer);
    if (!attaching) this.value = initial;
  }

  /** Read and set atomically. Use `add` and not `+=`, which is two operations. */
  get value(): bigint {
    return Atomics.load(this.#word, 0);
  }

  set value(next: bigint | number) {
    Atomics.store(this.#word, 0, toInt64(next));
  }

  /** Adds 1 atomically, and returns the new value. */
  increment(): bigint {
    return this.#add(1n);
  }

  /** Subtracts 1 atomically, and returns the new value. */
  decrement(): bigint {
    return this.#add(-1n);
  }

  /** Adds a safe integer or a 64-bit bigint atomically, and returns the new value. */
  add(amount: bigint | number): bigint {
    return this.#add(toInt64(amount));
  }

  /** Stores `next` atomically, and returns the previous value. */
  getAndSet(next: bigint | number): bigint {
    return Atomics.exchange(this.#word, 0, toInt64(next));
  }

  /** Stores 0 atomically, and returns the previous value. */
  getAndReset(): bigint {
    return this.getAndSet(0n);
  }

  /** Stores `next` if the value is `expected`. Either way it returns the value that it found. */
  compareExchange(expected: bigint | number, next: bigint | number): bigint {
    return Atomics.compareExchange(this.#word, 0, toInt64(expected), toInt64(next));
  }

  #add(amount: bigint): bigint {
    return BigInt.asIntN(64, Atomics.add(this.#word, 0, amount) + amount);
  }
}

function toInt64(value: bigint | number): bigint {
  if (typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value)) {
    return BigInt(value);
  }
  throw invalidArgument("A counter's operand", "a safe integer or a bigint that fits in 64 bits", value);
}
