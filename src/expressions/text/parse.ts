// Parses source text into a tree, and chooses which of its functions is the main one.
import type * as Babel from "@babel/types";
import { ExpressionError } from "../errors.js";
import { CURRENT_EDITION, type Edition } from "../sandbox/edition.js";
import type { Statement, Tree } from "../tree/nodes.js";
import { copyTree } from "../tree/walk.js";
import { readClass } from "./read-class.js";
import { readFunction } from "./read-expression.js";
import { readBody, readStatements } from "./read-statement.js";
import { Reader } from "./reader.js";
import { componentOf, isScript, readComponent, readScript } from "./script.js";
import { parseSyntax, startOf, unsupported } from "./syntax.js";

/** Drops a byte-order mark and makes every line ending `\n`, so that the text is the same from any editor. */
export function normalizeSource(source: string): string {
  return source.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
}

/** A top-level statement that is a function and nothing else. */
interface MainCandidate {
  statement: Babel.Statement;
  function: Babel.Function;
  name: string | undefined;
}

export function parse(source: string, edition: Edition = CURRENT_EDITION): Tree {
  const { statements, exported, chosen } = unwrapExports(parseSyntax(normalizeSource(source)));
  const options = [...exported].find((node) => declares(node, "options"));
  const script = statements.filter((node) => node !== options);
  const isBare = edition > 1 && !chosen && !script.some((node) => exported.has(node)) && isScript(script);
  const component = chosen && componentOf(chosen);
  const entry = isBare || component ? undefined : chooseMain(statements, exported, chosen);
  const reader = new Reader(entry?.function, edition > 1, { readBody, readClass });
  const others = statements.filter((node) =>
    isBare ? node === options : node !== entry?.statement && node.type !== "EmptyStatement",
  );
  const preamble = readStatements(reader, others);
  if (options && edition > 1) markOptions(preamble);
  const main = entry
    ? Object.assign(readFunction(reader, entry.function), { name: entry.name })
    : component
      ? readComponent(reader, component)
      : readScript(reader, script);
  return copyTree({ preamble: preamble.length > 0 ? preamble : undefined, main });
}

function declares(node: Babel.Statement, name: string): boolean {
  if (node.type !== "VariableDeclaration" || node.declare) return false;
  return node.declarations.some(({ id }) => id.type === "Identifier" && id.name === name);
}

function markOptions(preamble: Statement[]): void {
  for (const node of preamble) {
    if (
      node.kind === "declare" &&
      node.variables.some(({ target }) => target.kind === "name" && target.name === "options")
    )
      node.exported = true;
  }
}

/** What `export default` or `module.exports =` gives. */
function defaultExportOf(node: Babel.Statement): Babel.Node | undefined {
  if (node.type === "ExportDefaultDeclaration") return node.declaration;
  if (node.type !== "ExpressionStatement" || node.expression.type !== "AssignmentExpression")
    return undefined;
  const { left, right } = node.expression;
  const isNamed = (part: Babel.Node, name: string): boolean =>
    part.type === "Identifier" && part.name === name;
  return left.type === "MemberExpression" &&
    isNamed(left.object, "module") &&
    isNamed(left.property, "exports")
    ? right
    : undefined;
}

function unwrapExports(nodes: Babel.Statement[]): {
  statements: Babel.Statement[];
  exported: Set<Babel.Statement>;
  /** What `export default` names or declares. */
  chosen: Babel.Node | undefined;
} {
  const statements: Babel.Statement[] = [];
  const exported = new Set<Babel.Statement>();
  let chosen: Babel.Node | undefined;
  const ownsModule = nodes.some((node) => declares(node, "module"));
  for (const node of nodes) {
    const declaration = ownsModule && node.type === "ExpressionStatement" ? undefined : defaultExportOf(node);
    if (node.type === "ExportNamedDeclaration" && node.declaration) {
      statements.push(node.declaration);
      exported.add(node.declaration);
    } else if (declaration) {
      chosen = declaration;
      if (declaration.type === "FunctionDeclaration") statements.push(declaration);
      else if (isFunction(declaration))
        statements.push({ type: "ExpressionStatement", expression: declaration });
      else if (declaration.type !== "Identifier" && !componentOf(declaration)) {
        unsupported(
          declaration,
          "Exporting this",
          "Export a plain function: export default function (a, b) { … }.",
        );
      }
    } else if (node.type === "ExportNamedDeclaration" || node.type === "ExportAllDeclaration") {
      unsupported(node, "A list of exports", "Put `export default` before the function to run.");
    } else statements.push(node);
  }
  return { statements, exported, chosen };
}

function isFunction(
  node: Babel.Node | null | undefined,
): node is Babel.FunctionExpression | Babel.ArrowFunctionExpression {
  return node?.type === "FunctionExpression" || node?.type === "ArrowFunctionExpression";
}

function candidatesIn(statement: Babel.Statement): MainCandidate[] {
  if (statement.type === "FunctionDeclaration")
    return [{ statement, function: statement, name: statement.id?.name }];
  if (statement.type === "ExpressionStatement" && isFunction(statement.expression)) {
    const { expression } = statement;
    return [{ statement, function: expression, name: "id" in expression ? expression.id?.name : undefined }];
  }
  const [only, second] = statement.type === "VariableDeclaration" ? statement.declarations : [];
  if (second || only?.id.type !== "Identifier" || !isFunction(only.init)) return [];
  return [{ statement, function: only.init, name: only.id.name }];
}

function chooseMain(
  statements: Babel.Statement[],
  exported: Set<Babel.Statement>,
  chosen?: Babel.Node,
): MainCandidate {
  const all = statements.flatMap(candidatesIn);
  const choices = chosen
    ? [
        all.filter((one) =>
          chosen.type === "Identifier" ? one.name === chosen.name : one.function === chosen,
        ),
      ]
    : [all.filter((one) => exported.has(one.statement)), all, all.filter((one) => one.name === "main")];
  const main = choices.find((choice) => choice.length === 1)?.[0];
  if (main) return main;
  const reason =
    all.length > 1 && !chosen
      ? "There are several functions here. Put `export default` before the one to run."
      : "There is no function to run. Write: export default function (a, b) { … }, or end the script with return.";
  const at = chosen ?? all[1]?.statement ?? statements[0];
  throw new ExpressionError("syntax_error", reason, at ? startOf(at) : { line: 1, column: 1 });
}
