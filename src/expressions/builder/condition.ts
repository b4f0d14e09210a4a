// The builder's comparisons and boolean logic.
import { ExpressionError } from "../errors.js";
import { isObject } from "../sandbox/values.js";
import type { BinaryOperator, Expression } from "../tree/nodes.js";
import { call, literal, name, nodeOf, type Operand, Value } from "./parts.js";

/** How `Condition.compare` compares its left operand with its right. */
export const ComparisonOperator = {
  /** By value: arrays and objects are compared by what is in them. */
  Equal: "Equal",
  Different: "Different",
  Greater: "Greater",
  GreaterEqual: "GreaterEqual",
  Smaller: "Smaller",
  SmallerEqual: "SmallerEqual",
  /** `===`. */
  ReferenceEqual: "ReferenceEqual",
} as const;
/** The name of one of the comparison operators, such as `"Greater"`. */
export type ComparisonOperator = keyof typeof ComparisonOperator;

const SIGNS = new Map<ComparisonOperator, BinaryOperator>([
  ["Greater", ">"],
  ["GreaterEqual", ">="],
  ["Smaller", "<"],
  ["SmallerEqual", "<="],
  ["ReferenceEqual", "==="],
]);

function joined(operator: "&&" | "||"): (first: Operand, ...others: Operand[]) => Value {
  const join = (left: Expression, right: Expression): Expression => ({
    kind: "binary",
    operator,
    left,
    right,
  });
  return (first, ...others) => new Value(others.map(nodeOf).reduce(join, nodeOf(first)));
}

/** Builds boolean values, for `CodeLine.createIf` and `createWhile`. A string operand names a variable. */
export const Condition = {
  /** Compares two values; by default, for deep equality. */
  compare(left: Operand, right: Operand, operator: ComparisonOperator = "Equal"): Value {
    if (operator === "Equal") return new Value(call(name("equals"), [left, right]));
    if (operator === "Different") return Condition.not(Condition.compare(left, right));
    const sign = SIGNS.get(operator);
    if (!sign) throw new ExpressionError("invalid_tree", "Unknown operator. Use one of ComparisonOperator.");
    return new Value({ kind: "binary", operator: sign, left: nodeOf(left), right: nodeOf(right) });
  },

  /** As `compare`, but `right` is data: a string is itself and not a variable's name. */
  compareConst(left: Operand, right: unknown, operator: ComparisonOperator = "Equal"): Value {
    // A copy of an object would never be the same object.
    const itself = operator === "ReferenceEqual" && isObject(right);
    return Condition.compare(
      left,
      new Value(itself ? { kind: "host", value: right } : literal(right)),
      operator,
    );
  },

  /** `&&`: stops at the first operand that is false. */
  and: joined("&&"),
  /** `||`: stops at the first operand that is true. */
  or: joined("||"),
  /** `!`: true if the operand is falsy. */
  not: (condition: Operand): Value => new Value({ kind: "unary", operator: "!", operand: nodeOf(condition) }),
};
