import { isIdentifier, validName } from "../tree/names.js";
import {
  type Binary,
  type BinaryOperator,
  type Declare,
  type Evaluate,
  type Expression,
  type FunctionNode,
  fixedKey,
  type Item,
  type Parameter,
  type Pattern,
  type Property,
  type Spread,
  type Statement,
  type Tree,
} from "../tree/nodes.js";
import { printType, type Type } from "../tree/types.js";
import { assertSerializable } from "../tree/walk.js";

/** Prints a tree as source text that parses back to the same tree. */
export function print(tree: Tree): string {
  assertSerializable(tree);
  const preamble = (tree.preamble ?? []).map((node) => `${statement(node)}\n`).join("");
  return `${preamble}${preamble && "\n"}export default ${longFunction(tree.main)}\n`;
}

// Precedence levels. A part is put in parentheses when its level is lower than its position requires.
const SEQUENCE = 0;
const ASSIGNMENT = 1;
const CONDITIONAL = 2;
const BINARY = 3;
const LEVELS = [
  "??",
  "||",
  "&&",
  "|",
  "^",
  "&",
  "== != === !==",
  "< <= > >= in instanceof",
  "<< >> >>>",
  "+ -",
  "* / %",
  "**",
];
const UNARY = BINARY + LEVELS.length;
const POSTFIX = UNARY + 1;
const PRIMARY = POSTFIX + 1;

const levelOf = (operator: BinaryOperator): number =>
  BINARY + LEVELS.findIndex((level) => level.split(" ").includes(operator));

function expression(node: Expression, place = ASSIGNMENT): string {
  const [text, binding] = form(node);
  return binding < place ? `(${text})` : text;
}

function form(node: Expression): [text: string, binding: number] {
  switch (node.kind) {
    case "constant":
      return [JSON.stringify(node.value), typeof node.value === "number" ? UNARY : PRIMARY];
    case "name":
      return [validName(node.name, node), PRIMARY];
    case "host":
      throw new TypeError("A host value has no source text");
    case "template": {
      const values = node.values.map((value) => `\${${expression(value)}}`);
      const texts = node.texts.map((text) =>
        JSON.stringify(text)
          .slice(1, -1)
          .replace(/`|\$(?=\{)/g, "\\$&"),
      );
      return [`\`${texts.map((text, index) => text + (values[index] ?? "")).join("")}\``, PRIMARY];
    }
    case "array":
      return [`[${items(node.items)}]`, PRIMARY];
    case "object":
      return [braces(node.properties.map(property)), PRIMARY];
    case "member": {
      const name = fixedKey(node.key);
      const key =
        name !== undefined && isIdentifier(name)
          ? `${node.optional ? "?." : "."}${name}`
          : `${node.optional ? "?." : ""}[${expression(node.key)}]`;
      return [expression(node.object, PRIMARY) + key, PRIMARY];
    }
    case "call":
      return [
        `${expression(node.callee, PRIMARY)}${node.optional ? "?." : ""}(${items(node.arguments)})`,
        PRIMARY,
      ];
    case "new": {
      const callee = expression(node.callee, node.callee.kind === "name" ? PRIMARY : Infinity);
      return [`new ${callee}(${items(node.arguments)})`, PRIMARY];
    }
    case "cast":
      return [`Operation.cast<${printType(node.type)}>(${expression(node.value)})`, PRIMARY];
    case "chain":
      return [expression(node.value, SEQUENCE), POSTFIX];
    case "update": {
      const target = expression(node.target);
      return [node.prefix ? node.operator + target : target + node.operator, UNARY];
    }
    case "unary":
      return [
        `${node.operator}${node.operator.length > 1 ? " " : ""}${expression(node.operand, POSTFIX)}`,
        UNARY,
      ];
    case "binary":
      return binary(node);
    case "conditional": {
      const [yes, no] = [node.consequent, node.alternate].map((part) => expression(part, CONDITIONAL));
      return [`${expression(node.test, BINARY)} ? ${yes} : ${no}`, CONDITIONAL];
    }
    case "assign":
      return [`${pattern(node.target)} ${node.operator ?? ""}= ${expression(node.value)}`, ASSIGNMENT];
    case "sequence":
      return [items(node.values), SEQUENCE];
    case "function":
      return [node.name === undefined ? arrow(node) : longFunction(node), ASSIGNMENT];
  }
}

function binary({ operator, left, right }: Binary): [text: string, binding: number] {
  const level = levelOf(operator);
  if (operator === "**") return [`${expression(left, POSTFIX)} ** ${expression(right, level)}`, level];
  // JavaScript refuses `??` beside a bare `||` or `&&`.
  const tighter = operator === "??" ? levelOf("|") : level + 1;
  const rightText = expression(right, tighter);
  // TypeScript would read `a < b > (c)` and `f(a < b, c > (d))` as calls with type arguments.
  if (operator.startsWith(">") && /^[(`]/.test(rightText)) {
    return [`(${expression(left, UNARY)} ${operator} ${rightText})`, PRIMARY];
  }
  const continues = left.kind === "binary" && levelOf(left.operator) === level && left.operator !== "<";
  return [`${expression(left, continues ? level : tighter)} ${operator} ${rightText}`, level];
}

const braces = (parts: string[]): string => (parts.length > 0 ? `{ ${parts.join(", ")} }` : "{}");
const annotation = (type: Type | undefined): string => (type === undefined ? "" : `: ${printType(type)}`);
const rest = (target: Pattern | undefined): string[] => (target ? [`...${pattern(target)}`] : []);

function items(nodes: Item[]): string {
  return nodes
    .map((node) => (node.kind === "spread" ? `...${expression(node.value)}` : expression(node)))
    .join(", ");
}

function keyed(key: Expression, value: string): string {
  const name = fixedKey(key);
  if (name === undefined) return `[${expression(key)}]: ${value}`;
  return `${isIdentifier(name) ? name : JSON.stringify(name)}: ${value}`;
}

function property(node: Property | Spread): string {
  return node.kind === "spread" ? items([node]) : keyed(node.key, expression(node.value));
}

function slot({ target, optional, type, default: fallback }: Parameter): string {
  return `${pattern(target)}${optional ? "?" : ""}${annotation(type)}${fallback ? ` = ${expression(fallback)}` : ""}`;
}

function pattern(node: Pattern): string {
  if (node.kind === "objectPattern") {
    return braces([...node.properties.map((part) => keyed(part.key, slot(part))), ...rest(node.rest)]);
  }
  if (node.kind !== "arrayPattern") return expression(node);
  const parts = [...node.items.map((part) => (part ? slot(part) : "")), ...rest(node.rest)];
  return `[${parts.join(", ")}${parts.at(-1) === "" ? "," : ""}]`;
}

function signature(node: FunctionNode): string {
  return `(${[...node.parameters.map(slot), ...rest(node.rest)].join(", ")})${annotation(node.returnType)}`;
}

function longFunction(node: FunctionNode): string {
  return `function ${node.name === undefined ? "" : validName(node.name, node)}${signature(node)} ${block(node.body)}`;
}

function arrow(node: FunctionNode): string {
  const [only, second] = node.body;
  if (second || only?.kind !== "return" || !only.value) return `${signature(node)} => ${block(node.body)}`;
  return `${signature(node)} => ${unambiguous(expression(only.value))}`;
}

/** Keeps an expression from being read as a block, a declaration or a directive. */
function unambiguous(text: string): string {
  return /^(\{|function\b|".*"$)/.test(text) ? `(${text})` : text;
}

const indent = (lines: string[]): string =>
  lines.map((line) => `\n${line}`.replaceAll("\n", "\n  ")).join("");

function block(body: Statement[]): string {
  return body.length > 0 ? `{${indent(body.map(statement))}\n}` : "{}";
}

function simple(node: Declare | Evaluate, inFor: boolean): string {
  const guarded = (value: Expression, place: number): string => {
    const text = expression(value, place);
    return inFor && text.includes(" in ") ? `(${text})` : text;
  };
  if (node.kind === "evaluate") return unambiguous(guarded(node.value, SEQUENCE));
  const variables = node.variables.map(
    ({ target, type, value }) =>
      `${pattern(target)}${annotation(type)}${value ? ` = ${guarded(value, ASSIGNMENT)}` : ""}`,
  );
  return `${node.keyword} ${variables.join(", ")}`;
}

function statement(node: Statement): string {
  const optional = (part: Expression | undefined): string => (part ? ` ${expression(part, SEQUENCE)}` : "");
  switch (node.kind) {
    case "nop":
      return ";";
    case "block":
      return block(node.body);
    case "declare":
    case "evaluate":
      return `${simple(node, false)};`;
    case "declareFunction":
      return longFunction(node.function);
    case "if": {
      const branches = node.branches.map(({ test, body }) => `if (${expression(test)}) ${block(body)}`);
      return [...branches, ...(node.otherwise ? [block(node.otherwise)] : [])].join(" else ");
    }
    case "while":
      return `while (${expression(node.test)}) ${block(node.body)}`;
    case "doWhile":
      return `do ${block(node.body)} while (${expression(node.test)});`;
    case "for":
      return `for (${node.init ? simple(node.init, true) : ""};${optional(node.test)};${optional(node.update)}) ${block(node.body)}`;
    case "forOf":
    case "forIn": {
      const target = `${node.keyword ? `${node.keyword} ` : ""}${pattern(node.target)}`;
      return `for (${target} ${node.kind === "forOf" ? "of" : "in"} ${expression(node.source)}) ${block(node.body)}`;
    }
    case "switch": {
      const cases = node.cases.map(
        ({ test, body }) =>
          `${test ? `case ${expression(test, CONDITIONAL)}` : "default"}:${indent(body.map(statement))}`,
      );
      return `switch (${expression(node.value)}) {${indent(cases)}\n}`;
    }
    case "labelled":
      return `${validName(node.label, node)}: ${statement(node.statement)}`;
    case "break":
    case "continue":
      return `${node.kind}${node.label === undefined ? "" : ` ${validName(node.label, node)}`};`;
    case "return":
    case "throw":
      return `${node.kind}${optional(node.value)};`;
    case "try": {
      const { handler, finalizer } = node;
      const caught =
        handler && ` catch ${handler.target ? `(${pattern(handler.target)}) ` : ""}${block(handler.body)}`;
      return `try ${block(node.body)}${caught ?? ""}${finalizer ? ` finally ${block(finalizer)}` : ""}`;
    }
  }
}
