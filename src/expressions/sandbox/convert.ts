// Converts values to primitives, strings, numbers and keys, and charges the meter for it.
import { chargeDigits } from "./bigints.js";
import { callNow } from "./calls.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import {
  Box,
  Callable,
  CLASS,
  Cursor,
  holderOf,
  isObject,
  isRecord,
  ownOrInherited,
  Rejection,
  typeOf,
} from "./values.js";

// JavaScript's own conversions would turn nested arrays into gigabytes of text in one operation. So every object is
// converted here, and native operators and built-ins only ever see primitives.

export type Primitive = string | number | bigint | boolean | null | undefined;
type ConversionHint = "string" | "number" | "default";

/** Converts a value for a built-in, which may go on to write a bigint's digits. */
export function toPrimitive(meter: Meter, value: unknown, hint: ConversionHint): Primitive {
  const primitive = toOperand(meter, value, hint);
  if (typeof primitive === "bigint") chargeDigits(meter, primitive);
  return primitive;
}

/** Converts a value to a primitive for an operator, which charges for a bigint itself. */
export function toOperand(meter: Meter, value: unknown, hint: ConversionHint): Primitive {
  if (!isObject(value)) {
    meter.scan(value);
    return value as Primitive;
  }
  meter.charge(PRICES.conversion);
  if (value instanceof Date && hint === "number") return value.getTime();
  meter.charge(value instanceof Date ? PRICES.dateText : 2 * PRICES.conversion);
  if (value instanceof Date) return dateText(value);
  if (Array.isArray(value)) return joinItems(meter, value, ",");
  for (const name of hint === "string" ? ["toString", "valueOf"] : ["valueOf", "toString"]) {
    if (name === "toString" && !holderOf(value, name)) return defaultText(meter, value, hint);
    const method = ownOrInherited(value, name);
    const result = typeOf(method) === "function" ? callNow(meter, method, value, []) : value;
    if (!isObject(result)) return toOperand(meter, result, hint);
  }
  throw new TypeError("Cannot convert object to primitive value");
}

/** Converts an object whose program gave it no `toString`. */
export function defaultText(meter: Meter, value: object, hint: ConversionHint): Primitive {
  if (value instanceof Error) return errorText(meter, value);
  if (value instanceof Callable)
    return typeOf(value) === "function" ? "function () { [code] }" : "[object Object]";
  if (value instanceof Cursor) return "[object Iterator]";
  if (value instanceof Box) return value.kind.text?.(meter, value.state) ?? `[object ${value.kind.name}]`;
  if (value instanceof Rejection) value.raise(meter);
  if (meter.sandboxed || isRecord(value) || CLASS in value) return Object.prototype.toString.call(value);
  const primitive = hint === "string" ? value : value.valueOf();
  return isObject(primitive) ? String(value) : primitive;
}

export function errorText(meter: Meter, error: Error): string {
  const parts = [error.name, error.message].map((part) => toText(meter, part));
  return meter.text(parts.filter((part) => part !== "").join(": "));
}

/** As `Date.prototype.toString` on a machine set to UTC. */
export function dateText(date: Date): string {
  if (Number.isNaN(date.getTime())) return "Invalid Date";
  const [weekday, day, month, year, time] = date.toUTCString().replace(",", "").split(" ");
  return `${weekday} ${month} ${day} ${year} ${time} GMT+0000 (Coordinated Universal Time)`;
}

export function toText(meter: Meter, value: unknown): string {
  if (typeof value === "string") return value;
  meter.charge(textPrice(value));
  return String(toPrimitive(meter, value, "string"));
}

/** The price of converting a primitive that is no string to one. */
export function textPrice(value: unknown): number {
  return typeof value === "number" && (value & 1023) !== value ? PRICES.numberText : 2 * PRICES.conversion;
}

export function toNumber(meter: Meter, value: unknown): number {
  if (typeof value === "number") return value;
  const numeric = toNumeric(meter, value);
  if (typeof numeric === "bigint" && meter.sandboxed)
    throw new TypeError("Cannot convert a BigInt value to a number");
  return Number(numeric);
}

/** As `toNumber`, but a bigint stays one. */
export function toNumeric(meter: Meter, value: unknown): number | bigint {
  if (typeof value === "number") return value;
  meter.charge(typeof value === "string" ? PRICES.numberText + value.length / 16 : PRICES.conversion);
  const primitive = toOperand(meter, value, "number");
  return typeof primitive === "bigint" ? primitive : Number(primitive);
}

/** As built-ins read an index or a count: cut to a whole number, with NaN as 0. */
export function toInteger(meter: Meter, value: unknown): number {
  return Math.trunc(toNumber(meter, value)) || 0;
}

export function toKey(meter: Meter, value: unknown): string {
  const key = toText(meter, value);
  meter.hash(key);
  return key;
}

/** The arrays being joined right now. Joining never yields, so executions can share this set. */
const joining = new Set<unknown[]>();

export function joinItems(meter: Meter, items: unknown[], separator: string): string {
  if (joining.has(items)) return "";
  meter.checkDepth(joining.size);
  meter.spend(8 + items.length);
  meter.scan(separator);
  joining.add(items);
  try {
    const count = items.length;
    const texts: string[] = [];
    let length = Math.max(0, count - 1) * separator.length;
    for (let index = 0; index < count; index++) {
      const text = toText(meter, items[index] ?? "");
      length += text.length;
      meter.checkLength("stringLength", length);
      texts.push(text);
    }
    meter.reserveText(length);
    return texts.join(separator);
  } finally {
    joining.delete(items);
  }
}
