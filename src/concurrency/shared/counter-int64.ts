import { invalidArgument } from "../errors.js";
import { Attachment, type Handle } from "./handle.js";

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

  static from(handle: CounterInt64Handle): CounterInt64 {
    return new CounterInt64(new Attachment("CounterInt64", handle));
  }

  constructor(initial: bigint | number | Attachment<CounterInt64Handle> = 0n) {
    const attaching = initial instanceof Attachment;
    this.handle = attaching ? initial.handle : { kind: "CounterInt64", buffer: new SharedArrayBuffer(8) };
    this.#word = new BigInt64Array(this.handle.buffer);
    if (!attaching) this.value = initial;
  }

  get value(): bigint {
    return Atomics.load(this.#word, 0);
  }

  set value(next: bigint | number) {
    Atomics.store(this.#word, 0, toInt64(next));
  }

  /** Returns the new value, as `decrement` and `add` do. */
  increment(): bigint {
    return this.#add(1n);
  }

  decrement(): bigint {
    return this.#add(-1n);
  }

  add(amount: bigint | number): bigint {
    return this.#add(toInt64(amount));
  }

  getAndSet(next: bigint | number): bigint {
    return Atomics.exchange(this.#word, 0, toInt64(next));
  }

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
