// The zod schema that validates a tree given as JSON. It mirrors the types in nodes.ts.
import { z } from "zod";
import {
  BINARY_OPERATORS,
  COMPOUND_OPERATORS,
  type Expression,
  KEYWORDS,
  type Pattern,
  type Statement,
  type Tree,
  UNARY_OPERATORS,
} from "./nodes.js";
import { SIMPLE_TYPES, type Type } from "./types.js";

function node<const Kind extends string, Shape extends z.ZodRawShape>(
  kind: Kind | Kind[],
  shape: Shape,
): z.ZodObject<{ kind: z.ZodLiteral<Kind> } & Shape, z.core.$strict> {
  return z.strictObject({ kind: z.literal<Kind[]>(Array.isArray(kind) ? kind : [kind]), ...shape });
}

const flag = z.literal(true).optional();
const scalar = z.union([z.string(), z.number(), z.boolean()]);

const type: z.ZodType<Type> = z.lazy(() =>
  z.union(
    [
      z.enum(SIMPLE_TYPES),
      z.discriminatedUnion("kind", [
        node("array", { of: type }),
        node("tuple", { items: z.array(type) }),
        node("record", { of: type }),
        node("object", { fields: z.array(z.strictObject({ name: z.string(), type, optional: flag })) }),
        node("union", { options: z.array(type).min(2) }),
        node("literal", { value: scalar }),
      ]),
    ],
    { error: `expected one of ${SIMPLE_TYPES.join(", ")}, or a type such as {"kind": "array", "of": "int"}` },
  ),
);

const expression: z.ZodType<Expression> = z.lazy(() => anyExpression);
const statement: z.ZodType<Statement> = z.lazy(() => anyStatement);
const pattern: z.ZodType<Pattern> = z.lazy(() => anyPattern);
const body = z.array(statement);

const name = node("name", { name: z.string() });
const member = node("member", { object: expression, key: expression, optional: flag });
const spread = node("spread", { value: expression });
const items: z.ZodType<(Expression | z.infer<typeof spread>)[]> = z.array(
  z.lazy(() => z.discriminatedUnion("kind", [spread, anyExpression])),
);
const slot = z.strictObject({ target: pattern, default: expression.optional() });
const functionNode = node("function", {
  name: z.string().optional(),
  async: flag,
  generator: flag,
  bindsThis: flag,
  parameters: z.array(slot.extend({ type: type.optional(), optional: flag })),
  rest: pattern.optional(),
  returnType: type.optional(),
  body,
});

const anyPattern = z.discriminatedUnion("kind", [
  name,
  member,
  node("arrayPattern", { items: z.array(slot.nullable()), rest: pattern.optional() }),
  node("objectPattern", { properties: z.array(slot.extend({ key: expression })), rest: pattern.optional() }),
]);

const classMember = z.discriminatedUnion("kind", [
  node(["constructor", "staticBlock"], { function: functionNode }),
  node(["method", "get", "set"], { static: flag, key: expression, function: functionNode }),
  node("field", { static: flag, key: expression, value: expression.optional() }),
]);

const anyExpression = z.discriminatedUnion("kind", [
  name,
  member,
  functionNode,
  node("class", {
    name: z.string().optional(),
    extends: expression.optional(),
    members: z.array(classMember),
  }),
  node(["this", "super", "newTarget", "arguments", "hole"], {}),
  node("private", { name: z.string() }),
  node("regexp", { pattern: z.string(), flags: z.string() }),
  node("bigint", { digits: z.string().regex(/^(0|[1-9]\d*)$/) }),
  node("yield", { delegates: flag, value: expression.optional() }),
  node("await", { value: expression }),
  node("constant", { value: scalar.nullable() }),
  node("call", { callee: expression, arguments: items, optional: flag }),
  node("new", { callee: expression, arguments: items }),
  node("unary", { operator: z.enum(UNARY_OPERATORS), operand: expression }),
  node("binary", { operator: z.enum(BINARY_OPERATORS), left: expression, right: expression }),
  node("assign", { operator: z.enum(COMPOUND_OPERATORS).optional(), target: pattern, value: expression }),
  node("update", {
    operator: z.enum(["++", "--"]),
    prefix: flag,
    target: z.discriminatedUnion("kind", [name, member]),
  }),
  node("template", { texts: z.array(z.string()), values: z.array(expression) }).refine(
    ({ texts, values }) => texts.length === values.length + 1,
    "expected one more text than values",
  ),
  node("array", { items }),
  node("object", {
    properties: z.array(
      z.discriminatedUnion("kind", [
        spread,
        node("property", { key: expression, value: expression, accessor: z.enum(["get", "set"]).optional() }),
      ]),
    ),
  }),
  node("chain", { value: expression }),
  node("conditional", { test: expression, consequent: expression, alternate: expression }),
  node("sequence", { values: z.array(expression).min(2) }),
  node("cast", { type, value: expression }),
]);

const evaluate = node("evaluate", { value: expression });
const declare = node("declare", {
  exported: flag,
  keyword: z.enum(KEYWORDS),
  variables: z
    .array(z.strictObject({ target: pattern, type: type.optional(), value: expression.optional() }))
    .min(1),
});

const anyStatement = z.discriminatedUnion("kind", [
  evaluate,
  declare,
  node("nop", {}),
  node("block", { body }),
  node("declareFunction", { function: functionNode }),
  node("if", {
    branches: z.array(z.strictObject({ test: expression, body })).min(1),
    otherwise: body.optional(),
  }),
  node(["while", "doWhile"], { test: expression, body }),
  node("for", {
    init: z.discriminatedUnion("kind", [declare, evaluate]).optional(),
    test: expression.optional(),
    update: expression.optional(),
    body,
  }),
  node(["forOf", "forIn"], {
    await: flag,
    keyword: z.enum(KEYWORDS).optional(),
    target: pattern,
    source: expression,
    body,
  }),
  node("switch", {
    value: expression,
    cases: z.array(z.strictObject({ test: expression.optional(), body })),
  }),
  node("labelled", { label: z.string(), statement }),
  node(["break", "continue"], { label: z.string().optional() }),
  node("return", { value: expression.optional() }),
  node("throw", { value: expression }),
  node("try", {
    body,
    handler: z.strictObject({ target: pattern.optional(), body }).optional(),
    finalizer: body.optional(),
  }),
]);

export const treeSchema: z.ZodType<Tree> = z.strictObject({ preamble: body.optional(), main: functionNode });
