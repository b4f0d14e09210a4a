// Reads scripts as n8n, Zapier and Pipedream have them: statements with no function around them, which find their input
// under a name of the platform's, and Pipedream's components.
import type * as Babel from "@babel/types";
import { type Expression, type FunctionNode, fixedKey, namesIn, type Statement } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { walk } from "../tree/walk.js";
import { readExpression, readFunction } from "./read-expression.js";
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

/** Converts a function of our own, which must be on one line so that it has no line that the script lacks. */
function mainOf(reader: Reader, source: string): FunctionNode {
  const [declaration] = parseSyntax(source);
  return Object.assign(readFunction(reader, declaration as Babel.FunctionDeclaration), { name: undefined });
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
      if (node.kind === "member" && node.object.kind === "name") names.push(pathOf(node));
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
  // Where n8n runs a script once for all items, the current one is the first.
  const isFirstItem = fields.has("items") && fields.delete("item");
  const lines = [
    isFirstItem ? "const $$item = $$items[0];" : "",
    ...direct.map((name) => `let ${name} = $$${name};`),
    derived.length > 0 ? `const $input = { ${derived.map(([, code]) => code)} };` : "",
    used.has("$json") ? "const $json = $$item?.json;" : "",
    used.has("output") ? "let output;" : "",
  ];
  const parameter = fields.size > 0 ? `{ ${[...fields].map((name) => `${name}: $$${name}`)} }` : "";
  const main = mainOf(reader, `async function main(${parameter}) { ${lines.join("")} }`);
  main.body = main.body.concat(body);
  if (used.has("output")) main.body.push({ kind: "return", value: { kind: "name", name: "output" } });
  return main;
}

/** Gives the object of Pipedream's `defineComponent({ … })`, if that is what the node is. The call may be left out. */
export function componentOf(node: Babel.Node): Babel.ObjectExpression | undefined {
  const isCall =
    node.type === "CallExpression" &&
    node.callee.type === "Identifier" &&
    node.callee.name === "defineComponent";
  const [component] = isCall ? node.arguments : [node];
  if (component?.type !== "ObjectExpression") return undefined;
  const hasRun = component.properties.some(
    (part) => "key" in part && part.key.type === "Identifier" && part.key.name === "run",
  );
  return hasRun ? component : undefined;
}

const RUN_COMPONENT = `async function main({ steps = {}, event = {}, ...props }) { ${[
  "const $ = { export(name, value) { job.log(name, value); }, flow: { exit(reason = 'exit') { job.log(reason); } } };",
  "const self = { ...$$component.methods };",
  "for (const [name, prop] of Object.entries($$component.props ?? {})) self[name] = props[name] ?? prop.default;",
  "return $$component.run.call(self, { steps, event, $ });",
].join(" ")} }`;

/** Makes the main function of a component. Its `this` has its methods, and its props from the job's input. */
export function readComponent(reader: Reader, node: Babel.ObjectExpression): FunctionNode {
  const value = readExpression(reader, node);
  walk(value, (part) => {
    if (part.kind !== "member") return;
    const path = pathOf(part);
    if (!path.startsWith("$.") || ["$.export", "$.flow", "$.flow.exit"].includes(path)) return;
    refuse("unsupported", `${path} is not supported. Return the result, or use job or http.`, part);
  });
  const main = mainOf(reader, RUN_COMPONENT);
  main.body.unshift({
    kind: "declare",
    keyword: "const",
    variables: [{ target: { kind: "name", name: "$$component" }, value }],
  });
  return main;
}

function pathOf(node: Expression): string {
  if (node.kind === "member") return `${pathOf(node.object)}.${fixedKey(node.key)}`;
  return node.kind === "name" ? node.name : "";
}
