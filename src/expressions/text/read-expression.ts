// Converts Babel's expressions, patterns and functions to tree nodes, and refuses those that the language lacks.
import type * as Babel from "@babel/types";
import {
  BINARY_OPERATORS,
  COMPOUND_OPERATORS,
  constant,
  type Expression,
  type FunctionNode,
  fixedKey,
  type Item,
  isOneOf,
  type Member,
  type Name,
  type Parameter,
  type Pattern,
  type Property,
  type Slot,
  type Spread,
  UNARY_OPERATORS,
} from "../tree/nodes.js";
import { setPosition } from "../tree/positions.js";
import { flag, LINK, type Reader } from "./reader.js";
import { startOf, unsupported } from "./syntax.js";

type BabelCall = Babel.CallExpression | Babel.OptionalCallExpression;
type BabelMember = Babel.MemberExpression | Babel.OptionalMemberExpression;

export function readExpression(reader: Reader, node: Babel.Node, levels = 1): Expression {
  return reader.node(node, () => convert(reader, node), levels);
}

function convert(reader: Reader, node: Babel.Node): Expression {
  const read = (part: Babel.Node, levels?: number): Expression => readExpression(reader, part, levels);
  switch (node.type) {
    case "NumericLiteral":
      return Number.isFinite(node.value) ? constant(node.value) : { kind: "name", name: "Infinity" };
    case "StringLiteral":
    case "BooleanLiteral":
      return constant(node.value);
    case "BigIntLiteral":
      return { kind: "bigint", digits: String(BigInt(node.value)) };
    case "NullLiteral":
      return constant(null);
    case "Identifier":
      if (node.name !== "arguments") return { kind: "name", name: node.name };
      reader.usesThis = true;
      return { kind: "arguments" };
    case "RegExpLiteral":
      return { kind: "regexp", pattern: node.pattern, flags: node.flags };
    case "ThisExpression":
    case "Super":
      reader.usesThis = true;
      return { kind: node.type === "Super" ? "super" : "this" };
    case "MetaProperty":
      reader.usesThis = true;
      return node.meta.name === "new" ? { kind: "newTarget" } : unsupported(node);
    case "PrivateName":
      return { kind: "private", name: node.id.name };
    case "ClassExpression":
      return reader.class(node);
    case "TaggedTemplateExpression":
      return readTagged(reader, node);
    case "TemplateLiteral": {
      const texts = node.quasis.map(({ value }) => value.cooked ?? value.raw);
      return { kind: "template", texts, values: node.expressions.map((value) => read(value)) };
    }
    case "ArrayExpression": {
      const items = node.elements.flatMap((item): Item[] =>
        item ? readItems(reader, [item]) : [{ kind: "hole" }],
      );
      return { kind: "array", items };
    }
    case "ObjectExpression":
      return { kind: "object", properties: node.properties.map((part) => readProperty(reader, part)) };
    case "MemberExpression":
      return readMember(reader, node, read(node.object, LINK));
    case "CallExpression":
      return readCall(reader, node, read(node.callee, LINK));
    case "OptionalMemberExpression":
    case "OptionalCallExpression":
      return { kind: "chain", value: readLink(reader, node) };
    case "NewExpression":
      return { kind: "new", callee: read(node.callee), arguments: readItems(reader, node.arguments) };
    case "UnaryExpression": {
      const { operator } = node;
      const operand = read(node.argument);
      if (
        operator === "-" &&
        operand.kind === "constant" &&
        typeof operand.value === "number" &&
        operand.value > 0
      ) {
        return constant(-operand.value);
      }
      return isOneOf(UNARY_OPERATORS, operator) ? { kind: "unary", operator, operand } : unsupported(node);
    }
    case "BinaryExpression":
    case "LogicalExpression": {
      const { operator } = node;
      if (!isOneOf(BINARY_OPERATORS, operator)) return unsupported(node);
      return { kind: "binary", operator, left: read(node.left, LINK), right: read(node.right) };
    }
    case "ConditionalExpression":
      return {
        kind: "conditional",
        test: read(node.test),
        consequent: read(node.consequent),
        alternate: read(node.alternate, LINK),
      };
    case "AssignmentExpression": {
      const operator = COMPOUND_OPERATORS.find((option) => `${option}=` === node.operator);
      return { kind: "assign", operator, target: readPattern(reader, node.left), value: read(node.right) };
    }
    case "UpdateExpression":
      return {
        kind: "update",
        operator: node.operator,
        prefix: flag(node.prefix),
        target: readPlace(reader, node.argument),
      };
    case "SequenceExpression":
      return { kind: "sequence", values: node.expressions.map((value) => read(value)) };
    case "ArrowFunctionExpression":
    case "FunctionExpression":
      return readFunction(reader, node);
    case "AwaitExpression":
      return reader.keepsAsync
        ? { kind: "await", value: read(node.argument, LINK) }
        : read(node.argument, LINK);
    case "YieldExpression":
      return {
        kind: "yield",
        delegates: flag(node.delegate),
        value: node.argument ? read(node.argument) : undefined,
      };
    case "TSAsExpression":
    case "TSSatisfiesExpression":
    case "TSNonNullExpression":
    case "TSTypeAssertion":
    case "TSInstantiationExpression":
      return read(node.expression, LINK);
    default:
      return unsupported(node);
  }
}

/** A tagged template becomes the call that it stands for. */
function readTagged(reader: Reader, { tag, quasi }: Babel.TaggedTemplateExpression): Expression {
  const texts = (form: "cooked" | "raw"): Expression => ({
    kind: "array",
    items: quasi.quasis.map(({ value }) => constant(value[form] ?? null)),
  });
  const strings: Expression = {
    kind: "call",
    callee: { kind: "member", object: { kind: "name", name: "Object" }, key: constant("assign") },
    arguments: [
      texts("cooked"),
      { kind: "object", properties: [{ kind: "property", key: constant("raw"), value: texts("raw") }] },
    ],
  };
  return {
    kind: "call",
    callee: readExpression(reader, tag),
    arguments: [strings, ...readItems(reader, quasi.expressions)],
  };
}

/** One link of an optional chain. Parentheses end the chain's reach. */
function readLink(
  reader: Reader,
  node: Babel.OptionalMemberExpression | Babel.OptionalCallExpression,
): Expression {
  let inner = node.type === "OptionalMemberExpression" ? node.object : node.callee;
  while (inner.type === "TSNonNullExpression" && !inner.extra?.parenthesized) inner = inner.expression;
  const link =
    inner.type === "OptionalMemberExpression" || inner.type === "OptionalCallExpression" ? inner : undefined;
  const before =
    link && !link.extra?.parenthesized
      ? reader.node(link, () => readLink(reader, link), LINK)
      : readExpression(reader, inner, LINK);
  return node.type === "OptionalMemberExpression"
    ? readMember(reader, node, before)
    : readCall(reader, node, before);
}

export function readKey(reader: Reader, key: Babel.Node, computed: boolean): Expression {
  return !computed && key.type === "Identifier" ? constant(key.name) : readExpression(reader, key);
}

// A member and its call take the position of the member's name: in a multi-line chain, errors belong on that line.
function readMember(reader: Reader, node: BabelMember, object: Expression): Member {
  const key = readKey(reader, node.property, node.computed);
  return setPosition({ kind: "member", object, key, optional: flag(node.optional) }, startOf(node.property));
}

function readCall(reader: Reader, node: BabelCall, callee: Expression): Expression {
  const args = readItems(reader, node.arguments);
  const [type] =
    node.typeParameters?.type === "TSTypeParameterInstantiation" ? node.typeParameters.params : [];
  const [value] = args;
  if (type && value && value.kind !== "spread" && args.length === 1 && isCast(callee)) {
    return { kind: "cast", type: reader.types.read(type), value };
  }
  const at = startOf("property" in node.callee ? node.callee.property : node);
  return setPosition({ kind: "call", callee, arguments: args, optional: flag(node.optional) }, at);
}

function isCast(callee: Expression): boolean {
  if (callee.kind !== "member" || callee.object.kind !== "name") return false;
  return callee.object.name === "Operation" && fixedKey(callee.key) === "cast";
}

function readSpread(reader: Reader, node: Babel.SpreadElement): Spread {
  return setPosition({ kind: "spread", value: readExpression(reader, node.argument) }, startOf(node));
}

function readItems(reader: Reader, nodes: Babel.Node[]): Item[] {
  return nodes.map((node) =>
    node.type === "SpreadElement" ? readSpread(reader, node) : readExpression(reader, node),
  );
}

function readProperty(reader: Reader, node: Babel.ObjectExpression["properties"][number]): Property | Spread {
  if (node.type === "SpreadElement") return readSpread(reader, node);
  const accessor = node.type === "ObjectMethod" && node.kind !== "method" ? node.kind : undefined;
  const value =
    node.type === "ObjectMethod"
      ? reader.node(node, () => readFunction(reader, node))
      : readExpression(reader, node.value);
  return setPosition(
    { kind: "property", key: readKey(reader, node.key, node.computed), value, accessor },
    startOf(node),
  );
}

function readPlace(reader: Reader, node: Babel.Node): Name | Member {
  const place = readExpression(reader, node);
  if (place.kind === "name" || place.kind === "member") return place;
  return unsupported(node, "Assigning to this", "Assign to a variable, a property or an element.");
}

export function readPattern(reader: Reader, node: Babel.Node): Pattern {
  if (node.type !== "ArrayPattern" && node.type !== "ObjectPattern") return readPlace(reader, node);
  return reader.node(node, (): Pattern => {
    if (node.type === "ArrayPattern") {
      const items = withoutRest(node.elements).map((item) => item && readSlot(reader, item));
      return { kind: "arrayPattern", items, rest: readRest(reader, node.elements) };
    }
    const properties = withoutRest(node.properties).map((part) => ({
      key: readKey(reader, part.key, part.computed),
      ...readSlot(reader, part.value),
    }));
    return { kind: "objectPattern", properties, rest: readRest(reader, node.properties) };
  });
}

function withoutRest<T extends Babel.Node | null>(nodes: T[]): Exclude<T, Babel.RestElement>[] {
  return nodes.filter((node): node is Exclude<T, Babel.RestElement> => node?.type !== "RestElement");
}

function readRest(reader: Reader, nodes: (Babel.Node | null)[]): Pattern | undefined {
  const last = nodes.at(-1);
  return last?.type === "RestElement" ? readPattern(reader, last.argument) : undefined;
}

function readSlot(reader: Reader, node: Babel.Node): Slot {
  if (node.type !== "AssignmentPattern") return { target: readPattern(reader, node) };
  return { target: readPattern(reader, node.left), default: readExpression(reader, node.right) };
}

function readParameter(reader: Reader, node: Babel.Node, strict: boolean): Parameter {
  if (node.type === "TSParameterProperty") return readParameter(reader, node.parameter, strict);
  const target = node.type === "AssignmentPattern" ? node.left : node;
  reader.types.strict = strict;
  const type = reader.types.annotationOf(target);
  reader.types.strict = false;
  return {
    ...readSlot(reader, node),
    type,
    optional: flag("optional" in target && target.optional === true),
  };
}

export function readFunction(reader: Reader, node: Babel.Function): FunctionNode {
  if (node.generator && node === reader.main)
    unsupported(
      node,
      "A generator as the function to run",
      "Write a plain function, and call steps without yield*.",
    );
  if (node.type === "ArrowFunctionExpression") return readParts(reader, node);
  const [result, usesThis] = reader.withOwnThis(() => readParts(reader, node));
  result.bindsThis = flag(usesThis && node.type !== "ClassMethod" && node.type !== "ClassPrivateMethod");
  return result;
}

function readParts(reader: Reader, node: Babel.Function): FunctionNode {
  const { body } = node;
  // TypeScript's `this: Type` is no parameter.
  const parameters = withoutRest(node.params).filter(
    (part) => part.type !== "Identifier" || part.name !== "this",
  );
  const result: FunctionNode = {
    kind: "function",
    name: "id" in node ? node.id?.name : undefined,
    async: flag(node.async && reader.keepsAsync),
    generator: flag(node.generator),
    parameters: parameters.map((part) => readParameter(reader, part, node === reader.main)),
    rest: readRest(reader, node.params),
    returnType: reader.types.annotation(node.returnType),
    body:
      body.type === "BlockStatement"
        ? reader.body(body)
        : [setPosition({ kind: "return", value: readExpression(reader, body) }, startOf(body))],
  };
  return setPosition(result, startOf(node));
}
