// The checker's rules for names: resolves variables, and refuses unknown or misused globals and members.
import { quote } from "../errors.js";
import { Callable } from "../sandbox/values.js";
import { type Call, type Expression, fixedKey, type Member, type Name } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { INSTEAD_OF_MEMBER, INSTEAD_OF_METHOD, INSTEAD_OF_NAME, similarName } from "./advice.js";
import type { CheckContext } from "./context.js";
import type { Binding } from "./scope.js";

const COMBINATOR_OWNERS = ["job", "Promise"];
const COMBINATORS = ["all", "allSettled", "race"];

/** The variable that a name stands for; nothing for a global. */
export function resolve({ scope, globals, findings }: CheckContext, node: Name): Binding | undefined {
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
  if (globals.has(name)) return undefined;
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
  for (const item of list.items) {
    const initial = item.kind === "name" ? context.scope.find(item.name)?.initial : undefined;
    const owner =
      initial?.kind === "call" && initial.callee.kind === "member" ? initial.callee.object : undefined;
    if (owner && globalName(context, owner)) {
      refuse(
        "unsupported",
        "This step has ended before the race begins. Write the call inside race([…]).",
        item,
      );
    }
  }
}

export function checkKey(context: CheckContext, node: Member): void {
  const key = fixedKey(node.key);
  if (key === undefined) return;
  if (key === "constructor" || key === "__proto__") {
    refuse(
      "unsupported",
      `${key} cannot be reached. To tell kinds apart, use typeof, Array.isArray or instanceof.`,
      node,
    );
  }
  const name = globalName(context, node.object);
  const global = name === undefined ? undefined : context.globals.get(name);
  if (!(global instanceof Callable) || global.traits.members?.has(key)) return;
  const known = [...(global.traits.members?.keys() ?? [])].sort().join(", ") || "no members";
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
  if (global instanceof Callable ? global.traits.construct : !context.sandboxed) return;
  const advice =
    name === "Promise"
      ? 'To wait, use job.sleep("5s").'
      : "It makes a Map, Set, Date, Array or Error; for anything else, write a function that returns an object.";
  refuse("unsupported", `This cannot follow \`new\`. ${advice}`, callee);
}
