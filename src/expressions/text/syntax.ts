// Runs Babel's parser under a time limit, and makes the errors for invalid or unsupported syntax.
import { createRequire } from "node:module";
import { runInNewContext } from "node:vm";
import type { ParserOptions } from "@babel/parser";
import type * as Babel from "@babel/types";
import { ExpressionError, type Position } from "../errors.js";

const OPTIONS: ParserOptions = {
  sourceType: "module",
  plugins: ["typescript"],
  attachComment: false,
  // For a script with no function around it.
  allowReturnOutsideFunction: true,
  allowAwaitOutsideFunction: true,
};

// TypeScript's grammar makes the parser backtrack, so a hundred characters of nested `f<(x=` would take years.
// The largest real source takes well under a second.
const PARSE_LIMIT_MS = 3000;

let parser: typeof import("@babel/parser");

/** The top-level statements of a source text, in Babel's terms. */
export function parseSyntax(source: string): Babel.Statement[] {
  // Loaded at the first use, since most threads never parse.
  parser ??= createRequire(import.meta.url)("@babel/parser");
  try {
    return runInNewContext("read()", { read: () => statementsOf(source) }, { timeout: PARSE_LIMIT_MS });
  } catch (error) {
    if (isSyntaxError(error)) throw syntaxError(error);
    const timedOut = Object(error).code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    if (!timedOut && !(error instanceof RangeError)) throw error;
    const reason = "The source is nested too deeply to read. Move parts into variables.";
    throw new ExpressionError("too_large", reason, { line: 1, column: 1 });
  }
}

function statementsOf(source: string): Babel.Statement[] {
  try {
    return parser.parse(source, OPTIONS).program.body;
  } catch (error) {
    // A lone `function (a) {…}` is no statement, but it is plain what is meant.
    if (!isSyntaxError(error) || !/\bfunction\s*$/.test(source.slice(0, error.loc.index))) throw error;
    const expression = parser.parseExpression(source.trimEnd().replace(/;$/, ""), OPTIONS);
    return [{ type: "ExpressionStatement", expression, loc: expression.loc }];
  }
}

type BabelError = SyntaxError & { loc: Position & { index: number }; reasonCode: string };

function isSyntaxError(error: unknown): error is BabelError {
  return error instanceof SyntaxError && "loc" in error;
}

function syntaxError({ message, loc, reasonCode }: BabelError): ExpressionError {
  if (reasonCode === "MissingOneOfPlugins" || reasonCode === "MissingPlugin") {
    const reason = "This syntax is not supported. In the place of a decorator or JSX, call a plain function.";
    return new ExpressionError("syntax_error", reason, { line: loc.line, column: loc.column + 1 });
  }
  const reason =
    reasonCode === "UnexpectedToken" && !message.includes(", expected")
      ? "Unexpected token. Look for a missing value, bracket or comma here or just before."
      : `${message.replace(/\.? \(\d+:\d+\)$/, "")}.`;
  return new ExpressionError("syntax_error", reason, { line: loc.line, column: loc.column + 1 });
}

export function startOf(node: Babel.Node): Position {
  return { line: node.loc?.start.line ?? 1, column: (node.loc?.start.column ?? 0) + 1 };
}

const IMPORT: [string, string] = ["An import", "Put the helper in this file, or call it as a service."];

const REFUSALS: Partial<Record<Babel.Node["type"], [what: string, instead: string]>> = {
  DebuggerStatement: ["`debugger`", "Use job.log(message, data)."],
  ImportDeclaration: IMPORT,
  TSImportEqualsDeclaration: IMPORT,
  Import: IMPORT,
  MetaProperty: ["`import.meta`", "Pass what you need as a parameter."],
  TSModuleDeclaration: ["A namespace", "Declare its members at the top of the file, or in an object."],
};

export function unsupported(node: Babel.Node, what?: string, instead?: string): never {
  const known = REFUSALS[node.type] ?? [
    `This construct (${node.type})`,
    "Use plain functions, variables and loops.",
  ];
  throw new ExpressionError(
    "unsupported",
    `${what ?? known[0]} is not supported. ${instead ?? known[1]}`,
    startOf(node),
  );
}
