// The checker's type rules: infers the types of results, and refuses only what is certain to be wrong.
import { quote } from "../errors.js";
import { membersOf } from "../sandbox/access.js";
import { isPromiseMethod } from "../sandbox/idioms.js";
import { COMMON_MEMBERS } from "../sandbox/members/object.js";
import { ARITHMETIC_OPERATORS, type BinaryOperator, isOneOf, ORDER_OPERATORS } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { elementOf, isNumeric, printType, type Type, typeOfConstant } from "../tree/types.js";

/**
 * What is known of a value's type. Only an `annotated` type is checked against the way the value is used; the inferred
 * type of a literal matters only when it is stored in something annotated.
 */
export interface KnownType {
  readonly type: Type;
  readonly annotated: boolean;
}

export const UNKNOWN: KnownType = { type: "json", annotated: false };
export const inferred = (type: Type): KnownType => ({ type, annotated: false });
export const annotated = (type: Type | undefined): KnownType => (type ? { type, annotated: true } : UNKNOWN);

type TypeFamily = "number" | "string" | "boolean" | "array" | "object";

/** A type's broad kind, or undefined if its values could be of several. */
function familyOf(type: Type): TypeFamily | undefined {
  if (type === "json" || type === "null") return undefined;
  if (typeof type === "string") return type === "int" ? "number" : type === "Date" ? "object" : type;
  if (type.kind === "literal") return familyOf(typeOfConstant(type.value));
  if (type.kind === "union") return undefined;
  return type.kind === "array" || type.kind === "tuple" ? "array" : "object";
}

const classOf = (type: Type): object | undefined =>
  typeof type === "object" && type.kind === "class" ? type.class.prototype : undefined;

/** Whether `source` can be stored in `target`. False only where that is certain: `json` fits everywhere. */
function fits(target: Type, source: Type): boolean {
  if (target === "int" && (source === "number" || source === "null")) return false;
  const [wanted, given] = [familyOf(target), familyOf(source)];
  if (!wanted || !given) return true;
  const [base, derived] = [classOf(target), classOf(source)];
  if (base && derived) return base === derived || Object.prototype.isPrototypeOf.call(base, derived);
  if (wanted !== given) return wanted === "object" && given === "array";
  const [slot, item] = [elementOf(target), elementOf(source)];
  return !slot || !item || fits(slot, item);
}

export function assertFits(target: Type | undefined, { type }: KnownType, what: string, node: object): void {
  if (target === undefined || fits(target, type)) return;
  const advice = `Convert it, with Operation.cast<${printType(target)}>(…) for one, or change the type.`;
  refuse(
    "type_error",
    `${what} is of type ${printType(target)}, and cannot take ${printType(type)}. ${advice}`,
    node,
  );
}

export function assertNumber(operator: string, operand: KnownType, node: object): void {
  const family = familyOf(operand.type);
  if (!operand.annotated || !family || family === "number" || family === "object") return;
  refuse(
    "type_error",
    `${operator} takes numbers, not ${printType(operand.type)}. Convert it with Number(…).`,
    node,
  );
}

export function assertComparable(left: KnownType, right: KnownType, node: object): void {
  const [a, b] = [familyOf(left.type), familyOf(right.type)];
  if (!a || !b || a === b || a === "object" || b === "object" || !(left.annotated || right.annotated)) return;
  refuse(
    "type_error",
    `Cannot compare ${printType(left.type)} with ${printType(right.type)}. Convert one of them.`,
    node,
  );
}

export function assertIterable({ type, annotated }: KnownType, node: object): void {
  const family = familyOf(type);
  if (annotated && (family === "number" || family === "boolean")) {
    refuse("type_error", `Cannot loop over ${printType(type)}. Use an array, or a counting loop.`, node);
  }
}

export function binaryResult(
  operator: BinaryOperator,
  left: KnownType,
  right: KnownType,
  node: object,
): KnownType {
  const result = (type: Type): KnownType => ({ type, annotated: left.annotated || right.annotated });
  if (isOneOf(ORDER_OPERATORS, operator)) assertComparable(left, right, node);
  if (operator === "&&" || operator === "||" || operator === "??") {
    return left.type === right.type ? inferred(left.type) : UNKNOWN;
  }
  if (!isOneOf(ARITHMETIC_OPERATORS, operator)) return inferred("boolean");
  if (operator === "+" && (left.type === "string" || right.type === "string")) return result("string");
  if (operator !== "+") for (const operand of [left, right]) assertNumber(operator, operand, node);
  if (operator === "/") return result("number");
  if (!["+", "-", "*", "%", "**"].includes(operator)) return result("int");
  if (!isNumeric(left.type) || !isNumeric(right.type)) return UNKNOWN;
  return result(left.type === "int" && right.type === "int" ? "int" : "number");
}

export function memberResult(object: KnownType, key: string | undefined): KnownType {
  const { type } = object;
  const family = familyOf(type);
  if (key === "length" && (family === "string" || family === "array")) return { ...object, type: "int" };
  if (typeof type !== "object" || !object.annotated) return UNKNOWN;
  if (type.kind === "array" && key === undefined) return annotated(type.of);
  return type.kind === "object" ? annotated(type.fields.find(({ name }) => name === key)?.type) : UNKNOWN;
}

const SAMPLES: Partial<Record<TypeFamily, unknown>> = { number: 0, string: "", boolean: false, array: [] };
const GIVE_TEXT =
  "toString toFixed toLowerCase toUpperCase trim join padStart padEnd repeat replaceAll".split(" ");

export function methodResult(object: KnownType, name: string, args: KnownType[], node: object): KnownType {
  const sample = SAMPLES[familyOf(object.type) ?? "object"];
  if (sample === undefined) return UNKNOWN;
  if (
    object.annotated &&
    !membersOf(sample)?.has(name) &&
    !COMMON_MEMBERS.has(name) &&
    !isPromiseMethod(name)
  ) {
    const known = [...(membersOf(sample) ?? COMMON_MEMBERS).keys()].sort().join(", ");
    refuse(
      "unknown_member",
      `${printType(object.type)} has no method ${quote(name)}. It has: ${known}.`,
      node,
    );
  }
  if (object.annotated && (name === "push" || name === "unshift")) {
    for (const argument of args) assertFits(elementOf(object.type), argument, "An item of this array", node);
  }
  return GIVE_TEXT.includes(name) ? { ...object, type: "string" } : UNKNOWN;
}

/** The type of an array literal, if its items agree on one. */
export function arrayOf(items: KnownType[]): KnownType {
  const types = new Set(items.map(({ type }) => type));
  const [only] = types;
  return inferred({ kind: "array", of: only !== undefined && types.size === 1 ? only : "json" });
}
