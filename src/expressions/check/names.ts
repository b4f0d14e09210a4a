// The checker's rules for names: resolves variables, and refuses unknown or misused globals and members.
import { quote } from "../errors.js";
import { GLOBALS, MODULES } from "../sandbox/globals.js";
import { isIdiomMethod, prototypeMethod } from "../sandbox/idioms.js";
import { SET_TIMEOUT } from "../sandbox/promises.js";
import { Callable, traitsOf } from "../sandbox/values.js";
import { type Call, type Expression, fixedKey, type Member, type Name, type Tree } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { walk } from "../tree/walk.js";
import { INSTEAD_OF_MEMBER, INSTEAD_OF_METHOD, INSTEAD_OF_NAME, similarName } from "./advice.js";
import type { CheckContext } from "./context.js";
import type { Binding } from "./scope.js";

const COMBINATOR_OWNERS = ["job", "Promise"];
const COMBINATORS = ["all", "allSettled", "any", "race"];
/** The globals that are allowed only in certain places. */
const RESTRICTED = new Set([SET_TIMEOUT, GLOBALS.get("require")]);

/** Finds the uses of `constructor`, `setTimeout` and `require` that mean what they do in JavaScript. */
export function excusedIn(tree: Tree): Set<Expression> {
  const excused = new Set<Expression>();
  const excuseConstructor = (node: Expression): void => {
    const member = node.kind === "chain" ? node.value : node;
    if (member.kind === "member") excused.add(member);
  };
  const visit = (part: object, isInPromise: boolean): void =>
    walk(part, (node) => {
      if (node.kind === "member" && fixedKey(node.key) === "name") excuseConstructor(node.object);
      if (node.kind === "member" && node.object.kind === "this") excused.add(node);
      if (node.kind === "binary" && /^([=!]==?|&&)$/.test(node.operator)) excuseConstructor(node.left);
      if (node.kind === "binary" && /^[=!]==?$/.test(node.operator)) excuseConstructor(node.right);
      if (node.kind === "call" && node.callee.kind === "name") {
        const [first] = node.arguments;
        const isModule = first?.kind === "constant" && MODULES.has(String(first.value).replace(/^node:/, ""));
        if (node.callee.name === "require" ? isModule : isInPromise) excused.add(node.callee);
      }
      if (node.kind !== "new") return true;
      excuseConstructor(node.callee);
      if (isInPromise || node.callee.kind !== "name" || node.callee.name !== "Promise") return true;
      visit(node.arguments, true);
      return false;
    });
  visit(tree, false);
  return excused;
}

/** The variable that a name stands for; nothing for a global. */
export function resolve(
  { scope, globals, findings, excused }: CheckContext,
  node: Name,
): Binding | undefined {
  const { name } = node;
  const binding = scope.find(name);
  if (binding) {
    if (!binding.ready && binding.owner === scope.owner) {
      refuse("unknown_name", `${quote(name)} is used before its declaration. Move the declaration up.`, node);
    }
    binding.used = true;
    findings.bindings.set(node, binding);
    return binding;
  }
  if (globals.has(name) && (!RESTRICTED.has(globals.get(name)) || excused.has(node))) return undefined;
  const similar = similarName(name, [...scope.visibleNames(), ...globals.keys()]);
  const advice =
    INSTEAD_OF_NAME.get(name) ??
    (similar ? `Did you mean ${similar}?` : "Declare it, or make it a parameter.");
  return refuse("unknown_name", `Unknown name ${quote(name)}. ${advice}`, node);
}

export function globalName({ scope, globals }: CheckContext, node: Expression): string | undefined {
  return node.kind === "name" && !scope.find(node.name) && globals.has(node.name) ? node.name : undefined;
}

// The compiler must see a call of `job.all` to defer its branches, so neither it nor `job` can be used as a value.

export function isCombinator(context: CheckContext, node: Expression): boolean {
  if (node.kind !== "member" || !COMBINATORS.includes(fixedKey(node.key) ?? "")) return false;
  return COMBINATOR_OWNERS.includes(globalName(context, node.object) ?? "");
}

export function assertNotDetached(context: CheckContext, node: Expression): void {
  const name = globalName(
    context,
    node.kind === "member" && fixedKey(node.key) === undefined ? node.object : node,
  );
  if (!COMBINATOR_OWNERS.includes(name ?? "") && !isCombinator(context, node)) return;
  const advice =
    "Call it where it is needed, as in job.all([…]) or job.sleep(…); helper functions can use job too.";
  refuse("unsupported", `${name ?? "This step"} cannot be used as a value. ${advice}`, node);
}

export function checkRace(context: CheckContext, node: Call): void {
  const [list] = node.arguments;
  if (node.callee.kind !== "member" || fixedKey(node.callee.key) !== "race" || list?.kind !== "array") return;
  const isPromiseRace = context.edition !== 1 && globalName(context, node.callee.object) === "Promise";
  for (const item of list.items) {
    const binding = item.kind === "name" ? context.scope.find(item.name) : undefined;
    const initial = binding?.initial;
    const isPromise =
      isPromiseRace && binding !== undefined && !binding.isFunction && initial?.kind !== "function";
    const owner =
      initial?.kind === "call" && initial.callee.kind === "member" ? initial.callee.object : undefined;
    if (isPromise || (owner && globalName(context, owner))) {
      refuse(
        "unsupported",
        "This step has ended before the race begins. Write the call inside race([…]), or give job.race a function that makes it.",
        item,
      );
    }
  }
}

/** Notes the method that `Object.prototype.toString` or its like stands for, and says whether the node is one. */
export function resolvePrototypeMethod(context: CheckContext, node: Member): boolean {
  const { object, key } = node;
  if (object.kind !== "member" || fixedKey(object.key) !== "prototype") return false;
  const method = prototypeMethod(globalName(context, object.object) ?? "", fixedKey(key) ?? "");
  if (method) context.findings.builtIns.set(node, method);
  return method !== undefined;
}

export function checkKey(context: CheckContext, node: Member): void {
  const key = fixedKey(node.key);
  if (key === undefined) return;
  const owner = node.object.kind === "name" ? context.scope.find(node.object.name) : undefined;
  if (key === "prototype" && context.edition !== 1 && (owner?.isFunction || owner?.initial?.kind === "class"))
    refuse("unsupported", "A prototype cannot be reached. Write the methods in a class.", node);
  if ((key === "constructor" && !context.excused.has(node)) || key === "__proto__") {
    refuse(
      "unsupported",
      `${key} cannot be reached. To tell kinds apart, use typeof, Array.isArray or instanceof.`,
      node,
    );
  }
  const name = globalName(context, node.object);
  const global = name === undefined ? undefined : context.globals.get(name);
  if (
    !(global instanceof Callable) ||
    traitsOf(global).members?.has(key) ||
    (traitsOf(global).call && isIdiomMethod(key))
  )
    return;
  const known = [...(traitsOf(global).members?.keys() ?? [])].sort().join(", ") || "no members";
  refuse(
    "unknown_member",
    `${name} has no ${quote(key)}. ${INSTEAD_OF_MEMBER.get(key) ?? `It has: ${known}.`}`,
    node,
  );
}

/**
 * Refuses a well-known method that the language lacks, unless the program defines that key. A program's data holds no
 * functions, so a method that is neither built in nor its own cannot exist.
 */
export function checkMethod(context: CheckContext, node: Member): void {
  const key = fixedKey(node.key) ?? "";
  const advice = INSTEAD_OF_METHOD.get(key);
  if (!advice || !context.sandboxed || context.ownKeys.has(key) || globalName(context, node.object)) return;
  refuse("unsupported", `${key}() is not supported. ${advice}`, node);
}

export function checkConstructor(context: CheckContext, callee: Expression): void {
  const name = globalName(context, callee);
  const global = name === undefined ? undefined : context.globals.get(name);
  const isFunction = callee.kind === "name" && context.scope.find(callee.name)?.isFunction;
  if (global instanceof Callable ? traitsOf(global).construct : !(isFunction && context.sandboxed)) return;
  const advice = isFunction
    ? "Write a class, or a function that returns an object."
    : "Call it without `new`.";
  refuse("unsupported", `This cannot follow \`new\`. ${advice}`, callee);
}
