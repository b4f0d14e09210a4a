import { isIdentifier, validName } from "../tree/names.js";
import {
  type Binary,
  type BinaryOperator,
  type ClassMember,
  type ClassNode,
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
import { refuse } from "../tree/positions.js";
import { printType, type Type } from "../tree/types.js";

/** Prints a tree as source text. It parses back to the same tree, unless that holds values of the host's. */
export function print(tree: Tree): string {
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
    case "bigint":
      return [`${node.digits}n`, PRIMARY];
    case "host":
      return [`<host ${hostLabel(node.value)}>`, PRIMARY];
    case "this":
    case "super":
    case "arguments":
      return [node.kind, PRIMARY];
    case "newTarget":
      return ["new.target", PRIMARY];
    case "private":
      return [`#${isIdentifier(node.name) ? node.name : validName(node.name, node)}`, PRIMARY];
    case "regexp":
      return [regexp(node), PRIMARY];
    case "await":
      return [`await ${expression(node.value, POSTFIX)}`, UNARY];
    case "yield":
      return [
        `yield${node.delegates ? "*" : ""}${node.value ? ` ${expression(node.value)}` : ""}`,
        ASSIGNMENT,
      ];
    case "class":
      return [classText(node), ASSIGNMENT];
    case "template": {
      const values = node.values.map((value) => `\${${expression(value)}}`);
      const texts = node.texts.map((text) =>
        JSON.stringify(text)
          .slice(1, -1)
          .replace(/`|\$(?=\{)/g, "\\$&"),
      );
      return [`\`${texts.map((text, index) => text + (values[index] ?? "")).join("")}\``, PRIMARY];
    }
    case "hole":
      return refuse("invalid_tree", "A hole can only be an item of an array. Use undefined.", node);
    case "array": {
      const parts = node.items.map((item) => (item.kind === "hole" ? "" : items([item])));
      return [`[${parts.join(", ")}${parts.at(-1) === "" ? "," : ""}]`, PRIMARY];
    }
    case "object":
      return [braces(node.properties.map(property)), PRIMARY];
    case "member": {
      const name = fixedKey(node.key);
      const key =
        node.key.kind === "private" || (name !== undefined && isIdentifier(name))
          ? `${node.optional ? "?." : "."}${name ?? expression(node.key)}`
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
      return [
        node.name === undefined && !node.bindsThis && !node.generator ? arrow(node) : longFunction(node),
        ASSIGNMENT,
      ];
  }
}

function hostLabel(value: unknown): string {
  if (typeof value === "function") return `function ${value.name || "(anonymous)"}`;
  return typeof value === "object"
    ? (Object.getPrototypeOf(value)?.constructor?.name ?? "object")
    : typeof value;
}

/** `RegExp` escapes the slashes and line breaks, so that a pattern from JSON cannot end its literal early. */
function regexp(node: { pattern: string; flags: string }): string {
  try {
    return `/${new RegExp(node.pattern, node.flags).source}/${node.flags}`;
  } catch (error) {
    return refuse("invalid_tree", `${(error as Error).message}.`, node);
  }
}

function method(head: string, node: FunctionNode): string {
  return `${asyncWord(node)}${star(node)}${head}${signature(node)} ${block(node.body)}`;
}

function classMember(node: ClassMember): string {
  if (node.kind === "constructor") return method("constructor", node.function);
  if (node.kind === "staticBlock") return `static ${block(node.function.body)}`;
  const start = node.static ? "static " : "";
  const key = fixedKey(node.key) === "constructor" ? '["constructor"]' : keyText(node.key);
  if (node.kind === "field") return `${start}${key}${node.value ? ` = ${expression(node.value)}` : ""};`;
  return start + method(node.kind === "method" ? key : `${node.kind} ${key}`, node.function);
}

function classText(node: ClassNode): string {
  const name = node.name === undefined ? "" : ` ${validName(node.name, node)}`;
  const heritage = node.extends ? ` extends ${expression(node.extends, PRIMARY)}` : "";
  return `class${name}${heritage} {${indent(node.members.map(classMember))}\n}`;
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

function keyText(key: Expression): string {
  const name = fixedKey(key);
  if (name === undefined) return key.kind === "private" ? expression(key) : `[${expression(key)}]`;
  return isIdentifier(name) ? name : JSON.stringify(name);
}

const keyed = (key: Expression, value: string): string => `${keyText(key)}: ${value}`;
const star = (node: FunctionNode): string => (node.generator ? "*" : "");
const asyncWord = (node: FunctionNode): string => (node.async ? "async " : "");

function property(node: Property | Spread): string {
  if (node.kind === "spread") return items([node]);
  if (!node.accessor) return keyed(node.key, expression(node.value));
  if (node.value.kind !== "function")
    return refuse("invalid_tree", "A getter or setter must be a function.", node);
  return method(`${node.accessor} ${keyText(node.key)}`, node.value);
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
  return `${asyncWord(node)}function${star(node)} ${node.name === undefined ? "" : validName(node.name, node)}${signature(node)} ${block(node.body)}`;
}

function arrow(node: FunctionNode): string {
  const [only, second] = node.body;
  const head = asyncWord(node) + signature(node);
  if (second || only?.kind !== "return" || !only.value) return `${head} => ${block(node.body)}`;
  return `${head} => ${unambiguous(expression(only.value))}`;
}

/** Keeps an expression from being read as a block, a declaration or a directive. */
function unambiguous(text: string): string {
  return /^(\{|(async )?function\b|class\b|".*"$)/.test(text) ? `(${text})` : text;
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
  return `${node.exported ? "export " : ""}${node.keyword} ${variables.join(", ")}`;
}

/** Prints `let A = class A {}` as the declaration that it was. */
function declaredClass({ keyword, variables: [only, second] }: Declare): string | undefined {
  const isDeclaration = keyword === "let" && !second && only?.target.kind === "name" && !only.type;
  return isDeclaration && only.value?.kind === "class" && only.value.name === pattern(only.target)
    ? classText(only.value)
    : undefined;
}

function statement(node: Statement): string {
  const optional = (part: Expression | undefined): string => (part ? ` ${expression(part, SEQUENCE)}` : "");
  switch (node.kind) {
    case "nop":
      return ";";
    case "block":
      return block(node.body);
    case "declare":
      return declaredClass(node) ?? `${simple(node, false)};`;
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
      return `for ${node.await ? "await " : ""}(${target} ${node.kind === "forOf" ? "of" : "in"} ${expression(node.source)}) ${block(node.body)}`;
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
