// Reads scripts as n8n, Zapier and Pipedream have them: statements with no function around them, which find their input
// under a name of the platform's, and Pipedream's components.
import type * as Babel from "@babel/types";
import {
  type Expression,
  type FunctionNode,
  fixedKey,
  namesIn,
  type Pattern,
  type Statement,
} from "../tree/nodes.js";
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

const isNamed = (node: Babel.Node | null | undefined, name: string): boolean =>
  node?.type === "Identifier" && node.name === name;

/** Whether the statements give a result themselves: by `return`, or as in Zapier through `output` or `callback`. */
export function isScript(statements: Babel.Statement[]): boolean {
  const has = (test: (node: Babel.Node) => boolean): boolean => occurs(statements, test);
  const isFree = (name: string): boolean =>
    !statements.some((node) => node.type === "FunctionDeclaration" && isNamed(node.id, name)) &&
    !has((node) => node.type === "VariableDeclarator" && occurs(node.id, (part) => isNamed(part, name)));
  return (
    has((node) => node.type === "ReturnStatement") ||
    (has((node) => node.type === "AssignmentExpression" && isNamed(node.left, "output")) &&
      isFree("output")) ||
    (has((node) => node.type === "CallExpression" && isNamed(node.callee, "callback")) && isFree("callback"))
  );
}

/** Converts a function of our own, which must be on one line so that it has no line that the script lacks. */
function mainOf(reader: Reader, source: string): FunctionNode {
  const [declaration] = parseSyntax(source);
  return Object.assign(readFunction(reader, declaration as Babel.FunctionDeclaration), { name: undefined });
}

/** The names that code uses without declaring them, with what it reads of n8n's `$input`; and those that it so assigns to. */
function freeNames(body: Statement[]): { used: Set<string>; assigned: Set<string> } {
  const used = new Set<string>();
  const assigned = new Set<string>();
  const visit = (part: object, around: ReadonlySet<string>): void => {
    const declared = new Set(around);
    const inner: FunctionNode[] = [];
    const names: string[] = [];
    const written: Pattern[] = [];
    walk(part, (node) => {
      const targets = node.kind === "declare" ? node.variables.map(({ target }) => target) : [];
      if (node.kind === "forOf" || node.kind === "forIn")
        (node.keyword ? targets : written).push(node.target);
      if (node.kind === "assign" && !node.operator) written.push(node.target);
      for (const { name } of targets.flatMap(namesIn)) declared.add(name);
      if (node.kind === "declareFunction") declared.add(node.function.name ?? "");
      if (node.kind === "name") names.push(node.name);
      if (node.kind === "member" && node.object.kind === "name") names.push(pathOf(node));
      return node.kind !== "function" || !inner.push(node);
    });
    for (const name of names) if (!declared.has(name.split(".")[0] ?? "")) used.add(name);
    for (const { name } of written.flatMap(namesIn)) if (!declared.has(name)) assigned.add(name);
    for (const { parameters, rest, body } of inner) {
      const own = [...parameters.map(({ target }) => target), rest].flatMap(namesIn).map(({ name }) => name);
      visit([parameters, body], new Set([...declared, ...own]));
    }
  };
  visit(body, new Set());
  return { used, assigned };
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

/** The code of a function that has no meaning here. A script may name it, but fails if it calls it. */
const failing = (what: string, instead: string): string =>
  `() => { throw new Error(${JSON.stringify(`${what} is not supported. ${instead}`)}); }`;

const OTHER_NODE = "A program sees no other node. Pass its data in the input.";

/** n8n's other names: the code of each, and the field that it needs. */
const N8N_NAMES: Record<string, [code: string, field?: string]> = {
  $json: ["$$item?.json", "item"],
  $binary: ["$$item?.binary ?? {}", "item"],
  $items: [`(node) => node === undefined ? $$items : (${failing("$items(node)", OTHER_NODE)})()`, "items"],
  $itemIndex: ["0"],
  $runIndex: ["0"],
  $execution: ['{ id: job.id, mode: "production" }'],
  $workflow: ["{ id: job.type, name: job.type, active: true }"],
  $: [failing("$(node)", OTHER_NODE)],
  $getWorkflowStaticData: [failing("$getWorkflowStaticData", "Keep what must outlast a job in a service.")],
};

/** Zapier's `callback(error, result)`. Its first call decides, and a failure is a failed promise so that no `catch` sees it. */
const CALLBACK =
  "let $$result, $$isDone; const callback = (error, result) => { if (!$$isDone) $$result = error ? Promise.reject(error) : result; $$isDone = true; };";

/** Makes the main function of a script's statements. */
export function readScript(reader: Reader, statements: Babel.Statement[]): FunctionNode {
  const body = readStatements(reader, statements);
  const { used, assigned } = freeNames(body);
  if (used.has("output")) assigned.add("output");
  const hasCallback = used.has("callback") && !assigned.has("callback");
  const direct = FIELDS.filter((name) => used.has(name));
  const derived = Object.entries(DERIVED).flatMap(([name, entry]) => (used.has(name) ? [entry] : []));
  const named = Object.entries(N8N_NAMES).filter(([name]) => used.has(name));
  const fields = new Set([
    ...direct,
    ...derived.map(([field]) => field),
    ...named.flatMap(([, [, field]]) => field ?? []),
  ]);
  // Where n8n runs a script once for all items, the current one is the first.
  const isFirstItem = fields.has("items") && fields.delete("item");
  const lines = [
    isFirstItem ? "const $$item = $$items[0];" : "",
    ...direct.map((name) => `let ${name} = $$${name};`),
    derived.length > 0 ? `const $input = { ${derived.map(([, code]) => code)} };` : "",
    ...named.map(([name, [code]]) => `let ${name} = ${code};`),
    // Outside strict mode, an assignment makes its variable.
    ...[...assigned].map((name) =>
      direct.includes(name) || Object.hasOwn(N8N_NAMES, name) ? "" : `let ${name};`,
    ),
    hasCallback ? CALLBACK : "",
  ];
  const parameter = fields.size > 0 ? `{ ${[...fields].map((name) => `${name}: $$${name}`)} }` : "";
  const main = mainOf(reader, `async function main(${parameter}) { ${lines.join("")} }`);
  main.body = main.body.concat(body);
  const result = hasCallback ? "$$result" : assigned.has("output") && "output";
  if (result) main.body.push({ kind: "return", value: { kind: "name", name: result } });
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

const SEND = "Use http.post(url, { body }), or call a service.";

/** Pipedream's `$`: the code of each member. */
const PIPEDREAM = {
  export: "(name, value) => { job.log(name, value); }",
  summary: "(text) => { job.log('$summary', text); }",
  respond: "(response) => { job.log('$respond', response); }",
  context: { id: "job.id", workflow_id: "job.type", workflow_name: "job.type" },
  flow: {
    exit: "(reason = 'exit') => { job.log(reason); }",
    delay: "(ms) => { job.sleep(ms); }",
    suspend: failing("$.flow.suspend", "Use job.signalUrl and job.waitForSignal."),
    rerun: failing("$.flow.rerun", "Use a loop with job.sleep."),
  },
  send: Object.fromEntries(
    ["http", "email", "emit", "s3", "sse"].map((name) => [name, failing(`$.send.${name}`, SEND)]),
  ),
};

type Code = string | { [name: string]: Code };

const codeOf = (code: Code): string =>
  typeof code === "string"
    ? code
    : `{ ${Object.entries(code).map(([name, part]) => `${name}: ${codeOf(part)}`)} }`;

/** Whether the keys lead to a member, or through one into its value. */
function hasPath(code: Code, [key, ...rest]: string[]): boolean {
  if (key === undefined || typeof code === "string") return true;
  return Object.hasOwn(code, key) && hasPath(code[key] as Code, rest);
}

const RUN_COMPONENT = `async function main({ steps = {}, event = {}, ...props }) { ${[
  `const $ = ${codeOf(PIPEDREAM)};`,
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
    if (!path.startsWith("$.") || hasPath(PIPEDREAM, path.split(".").slice(1))) return;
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
