// Finds the calls that a program treats as promises. A step throws its error at the call, but where the result is put
// aside to be awaited later, the error must wait for that too.
import { isPromiseMethod } from "../sandbox/idioms.js";
import { callsMethod, type Expression, fixedKey, type Item, type Pattern, type Tree } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";
import type { Findings } from "./context.js";
import type { Binding } from "./scope.js";

/** Whether a `?.` could cut the call short, which the code around it has to see. */
function isOptional(node: Expression): boolean {
  if (node.kind === "member") return node.optional ?? isOptional(node.object);
  return node.kind === "call" && (node.optional ?? isOptional(node.callee));
}

/** Whether a `yield` is among the call's parts, which must then run in the generator itself. */
function yields(call: Expression): boolean {
  let found = false;
  walk(call, ({ kind }) => {
    found ||= kind === "yield";
    return kind !== "function";
  });
  return found;
}

export function findHeldPromises(tree: Tree, findings: Findings): void {
  /** The variables that hold a promise or a list of them. */
  const awaited = new Set<Binding | undefined>();
  /** What is assigned to each variable, or put into it. */
  const sources = new Map<Binding | undefined, Item[]>();

  function noteSource(target: Expression | Pattern, value: Item | undefined): void {
    const binding = target.kind === "name" ? findings.bindings.get(target) : undefined;
    if (binding && value && !sources.get(binding)?.push(value)) sources.set(binding, [value]);
  }

  function noteAwaited(node: Item | undefined): void {
    if (node?.kind === "name" && findings.bindings.has(node)) awaited.add(findings.bindings.get(node));
    else if (node?.kind === "array") node.items.forEach(noteAwaited);
    else if (node?.kind === "spread") noteAwaited(node.value);
    else if (node?.kind === "member" && fixedKey(node.key) === undefined) noteAwaited(node.object);
  }

  function hold(node: Item | undefined): void {
    if (node?.kind === "array") node.items.forEach(hold);
    else if (node?.kind === "spread") hold(node.value);
    else if (node?.kind === "conditional") [node.consequent, node.alternate].forEach(hold);
    else if (node?.kind !== "call" || isOptional(node) || (findings.hasGenerators && yields(node))) return;
    else if (!callsMethod(node, "map")) findings.heldCalls.add(node);
    else if (node.arguments[0] && node.arguments[0].kind !== "spread")
      findings.heldCallbacks.add(node.arguments[0]);
  }

  walk(tree, (node) => {
    if (node.kind === "declare") for (const { target, value } of node.variables) noteSource(target, value);
    if (node.kind === "assign")
      noteSource(node.target.kind === "member" ? node.target.object : node.target, node.value);
    if (node.kind === "forOf" && node.source.kind === "name") noteSource(node.target, node.source);
    if (node.kind === "await") noteAwaited(node.value);
    if (node.kind === "forOf" && node.await) noteAwaited(node.source);
    if (node.kind !== "call" || node.callee.kind !== "member") return;
    const { object, key } = node.callee;
    if (fixedKey(key) === "push") for (const value of node.arguments) noteSource(object, value);
    if (findings.combinators.has(node) && object.kind === "name" && object.name === "Promise")
      noteAwaited(node.arguments[0]);
    if (!isPromiseMethod(fixedKey(key))) return;
    noteAwaited(object);
    hold(object);
  });
  // A set's loop also visits what is added to it on the way.
  for (const binding of awaited) {
    for (const value of sources.get(binding) ?? []) {
      noteAwaited(value);
      hold(value);
    }
  }
}
