// The metered operators, equality and casts. Generated code handles two numbers itself, and calls these for the rest.
import type { OrderOperator } from "../tree/nodes.js";
import { elementOf, printType, type Type } from "../tree/types.js";
import { toNumber, toPrimitive, toText } from "./convert.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import { Box, describe, isObject, own, typeOf } from "./values.js";

export function add(meter: Meter, left: unknown, right: unknown): unknown {
  const a = isObject(left) ? toPrimitive(meter, left, "default") : left;
  const b = isObject(right) ? toPrimitive(meter, right, "default") : right;
  if (typeof a === "string" || typeof b === "string") return meter.join(toText(meter, a), toText(meter, b));
  meter.charge(PRICES.conversion);
  return Number(a) + Number(b);
}

export function order(meter: Meter, operator: OrderOperator, left: unknown, right: unknown): boolean {
  const a = toPrimitive(meter, left, "number");
  const b = toPrimitive(meter, right, "number");
  const isText = typeof a === "string" && typeof b === "string";
  meter.charge(isText || (typeof a !== "string" && typeof b !== "string") ? 1 : PRICES.numberText);
  const x = isText ? a : Number(a);
  const y = isText ? b : Number(b);
  if (operator === "<") return x < y;
  if (operator === ">") return x > y;
  return operator === "<=" ? x <= y : x >= y;
}

export function same(meter: Meter, a: unknown, b: unknown): boolean {
  if (typeof a === "string" && typeof b === "string" && a.length === b.length) {
    meter.scan(a);
    meter.scan(b);
  }
  return a === b;
}

export function looselySame(meter: Meter, a: unknown, b: unknown): boolean {
  if (isObject(a) && isObject(b)) return a === b;
  if (a === undefined || a === null || b === undefined || b === null) return (a ?? null) === (b ?? null);
  meter.charge(typeof a === typeof b ? PRICES.conversion : PRICES.numberText);
  // biome-ignore lint/suspicious/noDoubleEquals: this is the program's own `==`
  return toPrimitive(meter, a, "default") == toPrimitive(meter, b, "default");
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
    const number = toNumber(meter, value);
    if (type === "number" && !Number.isNaN(number)) return number;
    if (Number.isFinite(number)) return Math.trunc(number) || 0;
  } else if (conforms(value, type)) return value;
  throw new TypeError(`Cannot cast ${describe(value)} to ${printType(type)}`);
}
