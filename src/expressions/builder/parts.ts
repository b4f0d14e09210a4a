// The objects that the builder's calls take and give, and their conversion to tree nodes.
import { ExpressionError } from "../errors.js";
import { isRecord } from "../sandbox/values.js";
import { constant, type Expression, type Member, type Name, type Statement } from "../tree/nodes.js";

/** An expression in a function that is being built, as `Operation` and `Condition` give it. */
export class Value {
  readonly node: Expression;

  constructor(node: Expression) {
    this.node = node;
  }
}

/** A variable, a property or an element: the only values that can be assigned to. */
export class Place extends Value {
  declare readonly node: Name | Member;
}

/** A statement of a function's body. `Declared` is the variable that it creates, if any, which types `returns`. */
export class Line<Declared = unknown> {
  readonly statement: Statement;
  declare readonly declared?: Declared;

  constructor(statement: Statement) {
    this.statement = statement;
  }
}

/** A value, or the name of a variable. A number or a boolean stands for itself. */
export type Operand = Value | string | number | boolean;

export const name = (text: string): Name => ({ kind: "name", name: text });

export function member(object: Expression, key: string): Member {
  return { kind: "member", object, key: constant(key) };
}

export function call(callee: Expression, args: Operand[]): Expression {
  return { kind: "call", callee, arguments: args.map(nodeOf) };
}

export function nodeOf(operand: Operand): Expression {
  if (operand instanceof Value) return operand.node;
  if (typeof operand === "string") return name(operand);
  if (typeof operand === "number" || typeof operand === "boolean") return literal(operand);
  const reason =
    "Expected a variable's name, an Operation or a Condition. Wrap data in Operation.constant(…).";
  throw new ExpressionError("invalid_tree", reason);
}

export function placeOf(target: Place | string): Name | Member {
  const node = nodeOf(target);
  if (node.kind === "name" || node.kind === "member") return node;
  throw new ExpressionError("invalid_tree", "Only a variable, a property or an element can be assigned to.");
}

export function statementsOf(lines: readonly Line[]): Statement[] {
  return lines.map((line) => {
    if (line instanceof Line) return line.statement;
    const reason = "Expected a line of code: a finished CodeLine, or Operation.invoke, set or action.";
    throw new ExpressionError("invalid_tree", reason);
  });
}

/**
 * The node for a constant. Plain data is written out, so that it can be serialised and is new each time. Anything else
 * becomes a `host` node, which holds it by reference.
 */
export function literal(value: unknown, around: unknown[] = []): Expression {
  if (value === undefined || Number.isNaN(value) || value === Infinity) return name(String(value));
  if (value === -Infinity || Object.is(value, -0))
    return { kind: "unary", operator: "-", operand: literal(-Number(value)) };
  if (
    value === null ||
    typeof value === "string" ||
    typeof value === "number" ||
    typeof value === "boolean"
  ) {
    return constant(value);
  }
  if (typeof value === "bigint")
    return value < 0n
      ? { kind: "unary", operator: "-", operand: literal(-value) }
      : { kind: "bigint", digits: String(value) };
  const inner = (part: unknown): Expression => literal(part, [...around, value]);
  if (around.includes(value)) return { kind: "host", value };
  if (Array.isArray(value)) return { kind: "array", items: Array.from(value, inner) };
  if (!isRecord(value)) return { kind: "host", value };
  return objectOf(Object.entries(value).map(([key, field]) => [key, inner(field)]));
}

export function objectOf(fields: [string, Expression][]): Expression {
  return {
    kind: "object",
    properties: fields.map(([key, value]) => ({ kind: "property", key: constant(key), value })),
  };
}
