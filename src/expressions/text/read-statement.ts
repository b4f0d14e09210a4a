// Converts Babel's statements to tree nodes, and refuses those that the language lacks.
import type * as Babel from "@babel/types";
import { MODULES } from "../sandbox/globals.js";
import {
  constant,
  type Declarator,
  type Declare,
  type Evaluate,
  type Expression,
  type If,
  type IfBranch,
  isOneOf,
  KEYWORDS,
  type Statement,
} from "../tree/nodes.js";
import { readEnum } from "./read-class.js";
import { readExpression, readFunction, readKey, readPattern } from "./read-expression.js";
import { flag, type Reader } from "./reader.js";
import { unsupported } from "./syntax.js";

export function readStatements(reader: Reader, nodes: Babel.Statement[]): Statement[] {
  reader.types.declareAll(nodes);
  return nodes.filter((node) => !isTypeOnly(node)).map((node) => readStatement(reader, node));
}

/** Whether TypeScript erases the statement. Programs use `declare const job: …` to avoid errors in an editor. */
function isTypeOnly(node: Babel.Statement): boolean {
  if (node.type === "ImportDeclaration") return node.importKind === "type";
  if ("declare" in node && node.declare) return true;
  return ["TSTypeAliasDeclaration", "TSInterfaceDeclaration", "TSDeclareFunction"].includes(node.type);
}

export function readBody(reader: Reader, node: Babel.Statement): Statement[] {
  return readStatements(reader, node.type === "BlockStatement" ? node.body : [node]);
}

function readStatement(reader: Reader, node: Babel.Statement): Statement {
  return reader.node(node, () => convert(reader, node));
}

function convert(reader: Reader, node: Babel.Statement): Statement {
  const optional = (part: Babel.Node | null | undefined): Expression | undefined =>
    part ? readExpression(reader, part) : undefined;
  switch (node.type) {
    case "EmptyStatement":
      return { kind: "nop" };
    case "BlockStatement":
      return { kind: "block", body: readBody(reader, node) };
    case "ExpressionStatement":
      return readSimple(reader, node.expression);
    case "VariableDeclaration":
      return readDeclare(reader, node);
    case "FunctionDeclaration":
      return { kind: "declareFunction", function: readFunction(reader, node) };
    case "ClassDeclaration": {
      const target = readPattern(reader, node.id ?? unsupported(node, "A class with no name", "Name it."));
      return {
        kind: "declare",
        keyword: "let",
        variables: [{ target, value: reader.node(node, () => reader.class(node)) }],
      };
    }
    case "TSEnumDeclaration":
      return readEnum(reader, node);
    case "ImportDeclaration":
      return readImport(reader, node);
    case "IfStatement":
      return readIf(reader, node);
    case "WhileStatement":
    case "DoWhileStatement": {
      const kind = node.type === "WhileStatement" ? "while" : "doWhile";
      return { kind, test: readExpression(reader, node.test), body: readBody(reader, node.body) };
    }
    case "ForStatement": {
      const init = node.init ? readSimple(reader, node.init) : undefined;
      const body = readBody(reader, node.body);
      return { kind: "for", init, test: optional(node.test), update: optional(node.update), body };
    }
    case "ForOfStatement":
    case "ForInStatement": {
      const declared = node.left.type === "VariableDeclaration" ? readDeclare(reader, node.left) : undefined;
      return {
        kind: node.type === "ForOfStatement" ? "forOf" : "forIn",
        await: flag(node.type === "ForOfStatement" && node.await && reader.keepsAsync),
        keyword: declared?.keyword,
        target: declared?.variables[0]?.target ?? readPattern(reader, node.left),
        source: readExpression(reader, node.right),
        body: readBody(reader, node.body),
      };
    }
    case "SwitchStatement": {
      const cases = node.cases.map((part) => ({
        test: optional(part.test),
        body: readStatements(reader, part.consequent),
      }));
      return { kind: "switch", value: readExpression(reader, node.discriminant), cases };
    }
    case "LabeledStatement":
      return { kind: "labelled", label: node.label.name, statement: readStatement(reader, node.body) };
    case "BreakStatement":
    case "ContinueStatement":
      return { kind: node.type === "BreakStatement" ? "break" : "continue", label: node.label?.name };
    case "ReturnStatement":
      return { kind: "return", value: optional(node.argument) };
    case "ThrowStatement":
      return { kind: "throw", value: readExpression(reader, node.argument) };
    case "TryStatement": {
      const { handler, finalizer } = node;
      const target = handler?.param ? readPattern(reader, handler.param) : undefined;
      return {
        kind: "try",
        body: readBody(reader, node.block),
        handler: handler ? { target, body: readBody(reader, handler.body) } : undefined,
        finalizer: finalizer ? readBody(reader, finalizer) : undefined,
      };
    }
    default:
      return unsupported(node);
  }
}

/** An import of one of the built-in modules becomes a `require`. */
function readImport(reader: Reader, node: Babel.ImportDeclaration): Statement {
  if (!MODULES.has(node.source.value.replace(/^node:/, ""))) return unsupported(node);
  const variables = node.specifiers.map((part): Declarator => {
    const module: Expression = {
      kind: "call",
      callee: { kind: "name", name: "require" },
      arguments: [constant(node.source.value)],
    };
    const key = part.type === "ImportSpecifier" && readKey(reader, part.imported, false);
    return {
      target: readPattern(reader, part.local),
      value: key ? { kind: "member", object: module, key } : module,
    };
  });
  return variables.length > 0 ? { kind: "declare", keyword: "const", variables } : { kind: "nop" };
}

function readSimple(reader: Reader, node: Babel.VariableDeclaration | Babel.Expression): Declare | Evaluate {
  if (node.type === "VariableDeclaration") return readDeclare(reader, node);
  return { kind: "evaluate", value: readExpression(reader, node) };
}

function readDeclare(reader: Reader, node: Babel.VariableDeclaration): Declare {
  const keyword = node.kind;
  if (!isOneOf(KEYWORDS, keyword)) return unsupported(node, "`using`", "Use const, with try and finally.");
  const variables = node.declarations.map(({ id, init }) => ({
    target: readPattern(reader, id),
    type: reader.types.annotationOf(id),
    value: init ? readExpression(reader, init) : undefined,
  }));
  return { kind: "declare", keyword, variables };
}

function readIf(reader: Reader, first: Babel.IfStatement): If {
  const branches: IfBranch[] = [];
  let node: Babel.Statement | null | undefined = first;
  for (; node?.type === "IfStatement"; node = node.alternate) {
    branches.push({ test: readExpression(reader, node.test), body: readBody(reader, node.consequent) });
  }
  return { kind: "if", branches, otherwise: node ? readBody(reader, node) : undefined };
}
