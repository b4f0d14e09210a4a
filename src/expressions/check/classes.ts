// The checker's rules for classes, `this`, `super` and private names.
import { quote } from "../errors.js";
import { ERRORS } from "../sandbox/members/error.js";
import {
  type ClassMember,
  type ClassNode,
  type Expression,
  type FunctionNode,
  fixedKey,
  type Private,
  type Receiver,
  type Tree,
} from "../tree/nodes.js";
import { positionOf, refuse, setPosition } from "../tree/positions.js";
import { walk } from "../tree/walk.js";
import type { CheckContext } from "./context.js";
import { globalName } from "./names.js";
import { LexicalScope } from "./scope.js";

function functionOf({ findings }: CheckContext, member: ClassMember): FunctionNode | undefined {
  if (member.kind !== "field") return member.function;
  if (!member.value) return undefined;
  const result = setPosition({ kind: "return" as const, value: member.value }, positionOf(member));
  const initializer: FunctionNode = { kind: "function", parameters: [], body: [result] };
  findings.initializers.set(member, initializer);
  return initializer;
}

/** Notes the name of the variable, property or field whose value each class is, as in `const A = class {}`. */
export function nameClasses({ findings }: CheckContext, tree: Tree): void {
  const note = (value: Expression | undefined, name: string | undefined): void => {
    if (value?.kind === "class" && name !== undefined) findings.classNames.set(value, name);
  };
  walk(tree, (node) => {
    if (node.kind === "property" || node.kind === "field") note(node.value, fixedKey(node.key));
    const assignments = node.kind === "declare" ? node.variables : node.kind === "assign" ? [node] : [];
    for (const { target, value } of assignments) if (target.kind === "name") note(value, target.name);
  });
}

export function checkClass(
  outer: CheckContext,
  node: ClassNode,
  check: (context: CheckContext, node: Expression) => unknown,
): void {
  const context = { ...outer, scope: new LexicalScope(outer.scope) };
  const { scope, findings } = context;
  const home =
    node.name === undefined ? scope.add("(class)", "const") : scope.declare(node.name, "const", node);
  findings.receivers.set(node, home);
  for (const member of node.members) {
    if ("key" in member && member.key.kind === "private" && !scope.declaresItself(`#${member.key.name}`))
      scope.add(`#${member.key.name}`, "const");
  }
  if (node.extends) {
    const builtIn = globalName(context, node.extends);
    if (builtIn && !Object.hasOwn(ERRORS, builtIn))
      refuse("unsupported", `A class cannot extend ${builtIn}. Keep one in a field instead.`, node.extends);
    check(context, node.extends);
  }
  for (const member of node.members) {
    if ("key" in member) check(context, member.key);
    if (member.kind === "get" || member.kind === "set") findings.accessors.add(fixedKey(member.key) ?? "");
    const isStatic = member.kind === "staticBlock" || ("static" in member && member.static);
    const kind = member.kind === "constructor" ? "constructor" : isStatic ? "static" : "instance";
    const body = functionOf(context, member);
    if (body) context.checkFunction(context, body, { kind, home });
  }
}

export function checkPrivate({ scope, findings }: CheckContext, node: Private): void {
  const reason = `No class around here declares ${quote(`#${node.name}`)}. Add it as a field.`;
  findings.bindings.set(node, scope.find(`#${node.name}`) ?? refuse("unknown_name", reason, node));
}

/** With `isCalled`, the node is the `super` of `super(…)`. */
export function checkReceiver({ scope, findings }: CheckContext, node: Receiver, isCalled = false): void {
  const binding = scope.find("this");
  if (node.kind === "arguments") {
    if (!binding) refuse("unsupported", "There is no `arguments` here. Name the parameters.", node);
    binding.hasArguments = true;
  }
  if (!binding) refuse("unsupported", "There is no `this` here. Pass what you need as a parameter.", node);
  if (node.kind === "super" && !binding.member)
    refuse("unsupported", "`super` is only for classes. Call the other object's method by name.", node);
  if ((node.kind === "newTarget" || isCalled) && binding.member?.kind !== "constructor")
    refuse("unsupported", "Only a class's constructor has `new.target` and `super(…)`. Write a class.", node);
  findings.bindings.set(node, binding);
}
