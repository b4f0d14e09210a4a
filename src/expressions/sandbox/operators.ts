// The metered operators, equality and casts. Generated code handles two numbers itself, and calls these for the rest.

import type { ArithmeticOperator, OrderOperator } from "../tree/nodes.js";
import { elementOf, printType, type Type } from "../tree/types.js";
import { chargeAsBigInt, chargeOperator, counted } from "./bigints.js";
import { toNumeric, toOperand, toText } from "./convert.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import { Box, describe, isObject, own, typeOf } from "./values.js";

/** The native operators. They also take two bigints, and throw for one bigint and a number. */
const ARITHMETIC: Record<ArithmeticOperator, (a: number, b: number) => number | bigint> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
  "**": (a, b) => a ** b,
  "&": (a, b) => a & b,
  "|": (a, b) => a | b,
  "^": (a, b) => a ^ b,
  "<<": (a, b) => a << b,
  ">>": (a, b) => a >> b,
  ">>>": (a, b) => a >>> b,
};

export function arithmetic(
  meter: Meter,
  operator: ArithmeticOperator,
  left: unknown,
  right: unknown,
): number | bigint {
  const a = toNumeric(meter, left);
  const b = toNumeric(meter, right);
  if (typeof a === "bigint" && typeof b === "bigint") chargeOperator(meter, operator, a, b);
  const result = ARITHMETIC[operator](a as number, b as number);
  return typeof result === "bigint" ? counted(meter, result) : result;
}

/** `-value`. */
export function negate(meter: Meter, value: unknown): number | bigint {
  const numeric = toNumeric(meter, value);
  return typeof numeric === "number" ? -numeric : counted(meter, -numeric);
}

/** `~value`. */
export function invert(meter: Meter, value: unknown): number | bigint {
  const numeric = toNumeric(meter, value);
  return typeof numeric === "number" ? ~numeric : counted(meter, ~numeric);
}

export function add(meter: Meter, left: unknown, right: unknown): unknown {
  const a = isObject(left) ? toOperand(meter, left, "default") : left;
  const b = isObject(right) ? toOperand(meter, right, "default") : right;
  if (typeof a === "string" || typeof b === "string") return meter.join(toText(meter, a), toText(meter, b));
  if (typeof a === "bigint" || typeof b === "bigint") return arithmetic(meter, "+", a, b);
  meter.charge(PRICES.conversion);
  return Number(a) + Number(b);
}

/** Says whether either value is a bigint, and if so charges for comparing them. */
function comparesBigInt(meter: Meter, a: unknown, b: unknown): boolean {
  if (typeof a !== "bigint" && typeof b !== "bigint") return false;
  chargeAsBigInt(meter, a);
  chargeAsBigInt(meter, b);
  return true;
}

export function order(meter: Meter, operator: OrderOperator, left: unknown, right: unknown): boolean {
  const a = toOperand(meter, left, "number");
  const b = toOperand(meter, right, "number");
  const isText = typeof a === "string" && typeof b === "string";
  meter.charge(isText || (typeof a !== "string" && typeof b !== "string") ? 1 : PRICES.numberText);
  const isExact = isText || comparesBigInt(meter, a, b);
  const x = isExact ? (a as string) : Number(a);
  const y = isExact ? (b as string) : Number(b);
  if (operator === "<") return x < y;
  if (operator === ">") return x > y;
  return operator === "<=" ? x <= y : x >= y;
}

export function same(meter: Meter, a: unknown, b: unknown): boolean {
  if (typeof a === "string" && typeof b === "string" && a.length === b.length) {
    meter.scan(a);
    meter.scan(b);
  } else if (typeof a === "bigint") chargeAsBigInt(meter, a);
  return a === b;
}

export function looselySame(meter: Meter, a: unknown, b: unknown): boolean {
  if (isObject(a) && isObject(b)) return a === b;
  if (a === undefined || a === null || b === undefined || b === null) return (a ?? null) === (b ?? null);
  meter.charge(typeof a === typeof b ? PRICES.conversion : PRICES.numberText);
  const x = toOperand(meter, a, "default");
  const y = toOperand(meter, b, "default");
  comparesBigInt(meter, x, y);
  // biome-ignore lint/suspicious/noDoubleEquals: this is the program's own `==`
  return x == y;
}

/** Equality by value. `pairs` holds the comparisons under way, so that it terminates on circular data. */
export function equals(meter: Meter, a: unknown, b: unknown, pairs: [object, object][] = []): boolean {
  if (same(meter, a, b)) return true;
  if (!isObject(a) || !isObject(b)) return Object.is(a, b);
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Date && b instanceof Date) return Object.is(a.getTime(), b.getTime());
  if (a instanceof Box && b instanceof Box)
    return (
      a.kind === b.kind &&
      !!a.kind.json &&
      equals(meter, a.kind.json(meter, a.state), b.kind.json?.(meter, b.state))
    );
  meter.spend(8 + pairs.length);
  meter.checkDepth(pairs.length);
  if (pairs.some(([x, y]) => x === a && y === b)) return true;
  const inner = (x: unknown, y: unknown): boolean => {
    pairs.push([a, b]);
    const result = equals(meter, x, y, pairs);
    pairs.pop();
    return result;
  };
  if ((a instanceof Map && b instanceof Map) || (a instanceof Set && b instanceof Set)) {
    meter.spend(a.size * 4);
    const matches = (key: unknown): boolean => {
      meter.hash(key);
      return b.has(key) && (!(a instanceof Map && b instanceof Map) || inner(a.get(key), b.get(key)));
    };
    return a.size === b.size && [...a.keys()].every(matches);
  }
  if (Array.isArray(a) && Array.isArray(b)) {
    meter.spend(a.length);
    return a.length === b.length && [...a].every((item, index) => inner(item, b[index]));
  }
  if (a instanceof Error && b instanceof Error && !inner(a.message, b.message)) return false;
  const [keys, others] = [Object.keys(a), Object.keys(b)];
  meter.spend((keys.length + others.length) * 4);
  if (keys.length !== others.length || typeOf(a) === "function") return false;
  return keys.every((key) => Object.hasOwn(b, key) && inner(own(a, key), own(b, key)));
}

/** Throws unless the value is an integer. Each value that is stored in an `int` passes through here. */
export function whole(value: unknown, label: string): unknown {
  if (Number.isInteger(value)) return value;
  throw new TypeError(`${label} must be an int, not ${describe(value)}`);
}

/** Whether a value is of one of the builder's types. The shapes that only annotations can spell are not looked into. */
export function conforms(value: unknown, type: Type): boolean {
  if (type === "int") return Number.isInteger(value);
  if (type === "number" || type === "string" || type === "boolean") return typeof value === type;
  if (typeof type === "object" && type.kind === "class") return value === null || value instanceof type.class;
  const element = elementOf(type);
  return element === undefined || (Array.isArray(value) && value.every((item) => conforms(item, element)));
}

export function cast(meter: Meter, value: unknown, type: Type): unknown {
  if (type === "string") return toText(meter, value);
  if (type === "boolean") return Boolean(value);
  const element = elementOf(type);
  if (element !== undefined && Array.isArray(value)) {
    meter.reserveItems(value.length);
    return value.map((item) => cast(meter, item, element));
  }
  if (type === "int" || type === "number") {
    const number = Number(toNumeric(meter, value));
    if (type === "number" && !Number.isNaN(number)) return number;
    if (Number.isFinite(number)) return Math.trunc(number) || 0;
  } else if (conforms(value, type)) return value;
  throw new TypeError(`Cannot cast ${describe(value)} to ${printType(type)}`);
}
