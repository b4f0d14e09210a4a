// Converts Babel's classes to tree nodes, and TypeScript's parameter properties and enums to the code that they stand for.
import type * as Babel from "@babel/types";
import { isIdentifier } from "../tree/names.js";
import {
  type ClassMember,
  type ClassNode,
  callsMethod,
  constant,
  type Declare,
  type Expression,
  type FunctionNode,
  fixedKey,
  type Property,
  type Statement,
} from "../tree/nodes.js";
import { walk } from "../tree/walk.js";
import { readExpression, readFunction, readKey } from "./read-expression.js";
import { flag, type Reader } from "./reader.js";
import { unsupported } from "./syntax.js";

const name = (text: string): Expression & { kind: "name" } => ({ kind: "name", name: text });
const functionOf = (body: Statement[]): FunctionNode => ({ kind: "function", parameters: [], body });

export function readClass(reader: Reader, node: Babel.Class): ClassNode {
  const { body } = node.body;
  const parameterFields = body
    .flatMap(parameterProperties)
    .map((key): ClassMember => ({ kind: "field", key: constant(key) }));
  const members = body
    .filter((part) => !isTypeOnly(part))
    .map((part) => reader.node(part, () => readMember(reader, part)));
  return {
    kind: "class",
    name: node.id?.name,
    extends: node.superClass ? readExpression(reader, node.superClass) : undefined,
    members: [...parameterFields, ...members],
  };
}

function isTypeOnly(node: Babel.Node): boolean {
  if (node.type === "TSDeclareMethod" || node.type === "TSIndexSignature") return true;
  return node.type === "ClassProperty" && Boolean(node.declare || node.abstract);
}

/** The names in `constructor(private a, readonly b)`. */
function parameterProperties(node: Babel.Node): string[] {
  return (node.type === "ClassMethod" ? node.params : []).flatMap((part) => {
    if (part.type !== "TSParameterProperty") return [];
    const target = part.parameter.type === "AssignmentPattern" ? part.parameter.left : part.parameter;
    return target.type === "Identifier" ? [target.name] : [];
  });
}

function readMember(reader: Reader, node: Babel.ClassBody["body"][number]): ClassMember {
  switch (node.type) {
    case "ClassMethod":
    case "ClassPrivateMethod": {
      if (node.kind === "constructor")
        return { kind: "constructor", function: readConstructor(reader, node) };
      const key = readKey(reader, node.key, node.computed ?? false);
      return { kind: node.kind, static: flag(node.static), key, function: readFunction(reader, node) };
    }
    case "ClassProperty":
    case "ClassPrivateProperty": {
      const key = readKey(reader, node.key, "computed" in node && node.computed);
      const [value] = reader.withOwnThis(() => (node.value ? readExpression(reader, node.value) : undefined));
      return { kind: "field", static: flag(node.static), key, value };
    }
    case "StaticBlock": {
      const [body] = reader.withOwnThis(() =>
        reader.body({ type: "BlockStatement", body: node.body, directives: [] }),
      );
      return { kind: "staticBlock", function: functionOf(body) };
    }
    default:
      return unsupported(node, "This kind of member", "Use a field, a method, a getter or a setter.");
  }
}

/** `Object.setPrototypeOf(this, …)`, which error classes have for the sake of ES5, and which changes nothing here. */
function restoresPrototype(node: Statement): boolean {
  if (node.kind !== "evaluate" || !callsMethod(node.value, "setPrototypeOf")) return false;
  const [object, prototype] = node.value.arguments;
  return object?.kind === "this" && prototype?.kind === "member" && fixedKey(prototype.key) === "prototype";
}

function readConstructor(reader: Reader, node: Babel.ClassMethod | Babel.ClassPrivateMethod): FunctionNode {
  const result = readFunction(reader, node);
  const body = result.body.filter((part) => !restoresPrototype(part));
  const assignments = parameterProperties(node).map(
    (key): Statement => ({
      kind: "evaluate",
      value: {
        kind: "assign",
        target: { kind: "member", object: { kind: "this" }, key: constant(key) },
        value: name(key),
      },
    }),
  );
  const superCall = body.findIndex(
    (part) => part.kind === "evaluate" && part.value.kind === "call" && part.value.callee.kind === "super",
  );
  result.body = body.toSpliced(superCall + 1, 0, ...assignments);
  return result;
}

/** An enum becomes a constant object, which also has the name of each number. */
export function readEnum(reader: Reader, node: Babel.TSEnumDeclaration): Declare {
  const members = node.members.map(({ id, initializer }) => ({
    key: id.type === "Identifier" ? id.name : id.value,
    value: initializer ? readExpression(reader, initializer) : undefined,
  }));
  const isConstant = members.every(({ value }) => !value || value.kind === "constant");
  const value = isConstant ? constantEnum(members) : computedEnum(node.id.name, members);
  return { kind: "declare", keyword: "const", variables: [{ target: name(node.id.name), value }] };
}

type EnumMember = { key: string; value: Expression | undefined };

function constantEnum(members: EnumMember[]): Expression {
  let next = 0;
  const properties = members.flatMap(({ key, value: given }): Property[] => {
    const value = given?.kind === "constant" ? given.value : next;
    next = Number(value) + 1;
    const forward: Property = { kind: "property", key: constant(key), value: constant(value) };
    return typeof value === "number"
      ? [forward, { kind: "property", key: constant(String(value)), value: constant(key) }]
      : [forward];
  });
  return { kind: "object", properties };
}

/** Fills the object in member by member, since a value may name those before it. */
function computedEnum(owner: string, members: EnumMember[]): Expression {
  const at = (key: Expression): Expression & { kind: "member" } => ({
    kind: "member",
    object: name(owner),
    key,
  });
  const assign = (key: Expression, value: Expression): Statement => ({
    kind: "evaluate",
    value: { kind: "assign", target: at(key), value },
  });
  const keys = new Set(members.map(({ key }) => key).filter(isIdentifier));
  const steps = members.flatMap(({ key, value }, index): Statement[] => {
    const before = members[index - 1];
    walk(value ?? {}, (part) => {
      if (part.kind !== "name" || !keys.has(part.name)) return true;
      Object.assign(part, at(constant(part.name)), { name: undefined });
      return false;
    });
    const counted: Expression = before
      ? { kind: "binary", operator: "+", left: at(constant(before.key)), right: constant(1) }
      : constant(0);
    const type: Expression = { kind: "unary", operator: "typeof", operand: at(constant(key)) };
    const test: Expression = { kind: "binary", operator: "===", left: type, right: constant("number") };
    return [
      assign(constant(key), value ?? counted),
      { kind: "if", branches: [{ test, body: [assign(at(constant(key)), constant(key))] }] },
    ];
  });
  const start: Statement = {
    kind: "declare",
    keyword: "const",
    variables: [{ target: name(owner), value: { kind: "object", properties: [] } }],
  };
  return {
    kind: "call",
    callee: functionOf([start, ...steps, { kind: "return", value: name(owner) }]),
    arguments: [],
  };
}
