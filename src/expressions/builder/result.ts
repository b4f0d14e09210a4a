// Implements `Fn.returns`, which makes a function's result the last value of one of its variables.
import { type FunctionNode, namesIn, type Pattern, type Statement } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";
import { name } from "./parts.js";

/** Makes each bare `return`, and the end of the function, give the variable. It changes `main` in place. */
export function returnVariable(main: FunctionNode, variable: string): void {
  const taken = new Set<string>();
  walk(main, (node) => {
    if (node.kind === "name") taken.add(node.name);
  });
  let spare = `${variable}_`;
  while (taken.has(spare)) spare += "_";
  for (const statement of main.body) renameShadows(statement, variable, spare);

  walk(main.body, (node) => {
    if (node.kind === "return") node.value ??= name(variable);
    return node.kind !== "function";
  });
  main.body.push({ kind: "return", value: name(variable) });
}

/** Renames the inner variables that shadow `variable`, so that a `return` in their blocks means the function's own. */
function renameShadows(statement: Statement, variable: string, spare: string): void {
  const rename = (scope: object): void => {
    walk(scope, (node) => {
      if (node.kind === "name" && node.name === variable) node.name = spare;
    });
  };
  const declaredIn = (body: Statement[]): boolean =>
    body.some(
      (node) =>
        node.kind === "declare" &&
        node.keyword !== "var" &&
        node.variables.some(({ target }) => binds(target)),
    );
  const binds = (target: Pattern | undefined): boolean =>
    namesIn(target).some((node) => node.name === variable);

  walk(statement, (node) => {
    const blocks: (Statement[] | undefined)[] = [];
    if (node.kind === "if") blocks.push(...node.branches.map(({ body }) => body), node.otherwise);
    if (node.kind === "try") blocks.push(node.body, node.handler?.body, node.finalizer);
    if (node.kind === "while" || node.kind === "forOf") blocks.push(node.body);
    if (node.kind === "forOf" && node.keyword && binds(node.target)) rename([node.target, node.body]);
    if (node.kind === "try" && node.handler && binds(node.handler.target)) rename(node.handler);
    for (const block of blocks) if (block && declaredIn(block)) rename(block);
  });
}
