// The sizes and prices of bigints. They have a limit, because V8 cannot give way inside one operation.
import { BYTES } from "./budgets.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";

export const MAX_BIGINT_BITS = 16_384;

/** The sizes that are told apart, in words of 64 bits. JavaScript has no cheap way to ask for an exact one. */
const SIZES = [1, 2, 4, 8, 16, 32, 64, 128, MAX_BIGINT_BITS / 64].map((words) => {
  const above = 1n << BigInt(64 * words);
  return { words, above, below: -above };
});

/** How many words a bigint has at most; infinite beyond the limit. */
export function wordsIn(value: bigint): number {
  for (const { words, above, below } of SIZES) if (value < above && value > below) return words;
  return Infinity;
}

export const tooBig = (): RangeError => new RangeError(`A bigint can have ${MAX_BIGINT_BITS} bits`);

/** Counts a bigint that was just made, and throws in a program if it is too big. */
export function counted(meter: Meter, value: bigint): bigint {
  if (!meter.sandboxed) return value;
  const words = wordsIn(value);
  if (words === Infinity) throw tooBig();
  meter.allocate(BYTES.header / 2 + words * BYTES.item);
  meter.charge(PRICES.bigint + words * PRICES.bigintWord);
  return value;
}

/** Call before writing a bigint's digits. */
export function chargeDigits(meter: Meter, value: bigint): void {
  if (!meter.sandboxed || meter.isFirstEdition) return;
  // A service's bigint, which arrives as text, can be beyond the limit.
  const words = Math.min(wordsIn(value), MAX_BIGINT_BITS / 64);
  meter.charge(PRICES.numberText * words + words * words * PRICES.bigintDigits);
  meter.allocate(words * 20);
}

/** Call before V8 reads a value as a bigint, which it also does to compare it with one. */
export function chargeAsBigInt(meter: Meter, value: unknown): void {
  if (!meter.sandboxed) return;
  if (typeof value === "bigint") meter.charge(1 + wordsIn(value) * PRICES.bigintWord);
  if (typeof value === "string") meter.charge(PRICES.numberText + value.length * (1 + value.length / 2048));
}

/** Charges for an operator, and throws before one whose result would be far too big. */
export function chargeOperator(meter: Meter, operator: string, a: bigint, b: bigint): void {
  const [left, right] = [wordsIn(a), wordsIn(b)];
  meter.charge((left + right) * PRICES.bigintWord);
  if (operator === "*" || operator === "/" || operator === "%")
    meter.charge(left * right * PRICES.bigintProduct);
  const shift = operator === "<<" ? b : operator === ">>" ? -b : 0n;
  if (a !== 0n && shift > MAX_BIGINT_BITS) throw tooBig();
  if (operator !== "**" || b <= 1n) return;
  const base = Math.abs(Number(a));
  const bits = base <= 1 ? 0 : Math.min(Math.log2(base), 64 * left) * Number(b);
  if (bits > 2 * MAX_BIGINT_BITS) throw tooBig();
  meter.charge(PRICES.bigint * Math.log2(bits + 2) + (bits / 64) ** 2 * PRICES.bigintProduct);
}
