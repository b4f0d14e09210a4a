// Reads scripts as n8n, Zapier and Pipedream have them: statements with no function around them, which find their input
// under a name of the platform's, and Pipedream's components.
import type * as Babel from "@babel/types";
import { type FunctionNode, fixedKey, namesIn, type Statement } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";
import { readFunction } from "./read-expression.js";
import { readStatements } from "./read-statement.js";
import type { Reader } from "./reader.js";
import { parseSyntax } from "./syntax.js";

/** Whether a node passes `test`, of those that are not inside a function. */
function occurs(part: unknown, test: (node: Babel.Node) => boolean): boolean {
  if (typeof part !== "object" || part === null || "params" in part) return false;
  if ("type" in part && test(part as Babel.Node)) return true;
  return Object.entries(part).some(([key, child]) => key !== "loc" && occurs(child, test));
}

const isOutput = (node: Babel.Node): boolean => node.type === "Identifier" && node.name === "output";

/** Whether the statements give a result themselves: by `return`, or as in Zapier by assigning to `output`. */
export function isScript(statements: Babel.Statement[]): boolean {
  if (occurs(statements, (node) => node.type === "ReturnStatement")) return true;
  return (
    occurs(statements, (node) => node.type === "AssignmentExpression" && isOutput(node.left)) &&
    !occurs(statements, (node) => node.type === "VariableDeclarator" && isOutput(node.id))
  );
}

/** Converts code of our own. Its nodes are all on line 1. */
function fragment(reader: Reader, source: string): Statement[] {
  return readStatements(reader, parseSyntax(source));
}

/** The names that code uses without declaring them at its top, and what it reads of n8n's `$input`. */
function namesUsed(body: Statement[]): Set<string> {
  const used = new Set<string>();
  const visit = (part: object, around: ReadonlySet<string>): void => {
    const declared = new Set(around);
    const inner: FunctionNode[] = [];
    const names: string[] = [];
    walk(part, (node) => {
      const targets = node.kind === "declare" ? node.variables.map(({ target }) => target) : [];
      if ((node.kind === "forOf" || node.kind === "forIn") && node.keyword) targets.push(node.target);
      for (const { name } of targets.flatMap(namesIn)) declared.add(name);
      if (node.kind === "declareFunction") declared.add(node.function.name ?? "");
      if (node.kind === "name") names.push(node.name);
      if (node.kind === "member" && node.object.kind === "name")
        names.push(`${node.object.name}.${fixedKey(node.key)}`);
      return node.kind !== "function" || !inner.push(node);
    });
    for (const name of names) if (!declared.has(name.split(".")[0] ?? "")) used.add(name);
    for (const { parameters, rest, body } of inner) {
      const own = [...parameters.map(({ target }) => target), rest].flatMap(namesIn).map(({ name }) => name);
      visit([parameters, body], new Set([...declared, ...own]));
    }
  };
  visit(body, new Set());
  return used;
}

/** The platforms' names for a script's input. Each that it uses is a field of the job's input. */
const FIELDS = ["items", "item", "inputData", "input", "steps", "event"];

/** What else a script may use: the field that it needs, and its code. */
const DERIVED: Record<string, [field: string, code: string]> = {
  "$input.all": ["items", "all: () => $$items"],
  "$input.first": ["items", "first: () => $$items[0]"],
  "$input.last": ["items", "last: () => $$items.at(-1)"],
  "$input.item": ["item", "item: $$item"],
};

/** Makes the main function of a script's statements. */
export function readScript(reader: Reader, statements: Babel.Statement[]): FunctionNode {
  const body = readStatements(reader, statements);
  const used = namesUsed(body);
  const direct = FIELDS.filter((name) => used.has(name));
  const derived = Object.entries(DERIVED).flatMap(([name, entry]) => (used.has(name) ? [entry] : []));
  const fields = new Set([
    ...direct,
    ...derived.map(([field]) => field),
    ...(used.has("$json") ? ["item"] : []),
  ]);
  const lines = [
    ...direct.map((name) => `let ${name} = $$${name};`),
    derived.length > 0 ? `const $input = { ${derived.map(([, code]) => code)} };` : "",
    used.has("$json") ? "const $json = $$item.json;" : "",
    used.has("output") ? "let output;" : "",
  ];
  const parameter = fields.size > 0 ? `{ ${[...fields].map((name) => `${name}: $$${name}`)} }` : "";
  const [head] = parseSyntax(`async function main(${parameter}) { ${lines.join("")} }`);
  const main = readFunction(reader, head as Babel.FunctionDeclaration);
  main.name = undefined;
  main.body.push(...body, ...(used.has("output") ? fragment(reader, "return output;") : []));
  return main;
}

/** Gives the `run` method of Pipedream's `defineComponent({ … })`, if that is what the node is. */
export function componentRun(node: Babel.Node): Babel.FunctionExpression | undefined {
  const isComponent =
    node.type === "CallExpression" &&
    node.callee.type === "Identifier" &&
    node.callee.name === "defineComponent";
  const [component] = isComponent ? node.arguments : [node];
  const run = (component?.type === "ObjectExpression" ? component.properties : []).find(
    (part) => part.type === "ObjectMethod" && part.key.type === "Identifier" && part.key.name === "run",
  );
  return run?.type === "ObjectMethod" ? { ...run, type: "FunctionExpression" } : undefined;
}

/** Turns the `$` that a component's `run` takes from a field of the input into an object that writes to the log. */
export function provideDollar(reader: Reader, main: FunctionNode): void {
  const target = main.parameters[0]?.target;
  if (target?.kind !== "objectPattern" || !target.properties.some(({ key }) => fixedKey(key) === "$")) return;
  target.properties = target.properties.filter(({ key }) => fixedKey(key) !== "$");
  const code = `const $ = { export(name, value) { job.log(name, value); }, flow: { exit(reason = "exit") { job.log(reason); } } };`;
  main.body.unshift(...fragment(reader, code));
}
