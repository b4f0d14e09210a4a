// Generates the code of classes, and of `this` in them.
import type { ClassMember, ClassNode, Receiver } from "../tree/nodes.js";
import type { Emitter } from "./emitter.js";
import { emitKey } from "./places.js";

/** The variable that holds a function's `this`. In a constructor, it holds the `Construction`. */
export function receiverVariable(emitter: Emitter, node: Receiver): string {
  return `v${emitter.binding(node)?.id}`;
}

export function emitReceiver(emitter: Emitter, node: Receiver): string {
  const variable = receiverVariable(emitter, node);
  if (emitter.binding(node)?.member?.kind !== "constructor") return variable;
  return node.kind === "newTarget" ? `${variable}.target` : `thisOf(${variable})`;
}

const ROLES = {
  constructor: "constructor",
  method: "method",
  get: "get",
  set: "set",
  field: "field",
  staticBlock: "block",
} as const;

/** Emits a `MemberCode`. */
function emitMember(emitter: Emitter, member: ClassMember): string {
  const isStatic = member.kind === "staticBlock" || ("static" in member && member.static === true);
  let key = '""';
  if ("key" in member)
    key = member.key.kind === "private" ? emitter.expression(member.key) : emitKey(emitter, member.key);
  const body = member.kind === "field" ? emitter.checked.findings.initializers.get(member) : member.function;
  return `["${ROLES[member.kind]}", ${isStatic}, ${key}, ${body ? emitter.function(body) : "void 0"}]`;
}

/** Each evaluation of a class has its own name and private names, so they are the variables of a function around it. */
export function emitClass(emitter: Emitter, node: ClassNode): string {
  const home = `v${emitter.checked.findings.receivers.get(node)?.id}`;
  const maker = emitter.callable(undefined, () => {
    const privates = node.members.flatMap((member) =>
      "key" in member && member.key.kind === "private"
        ? [`var ${emitter.expression(member.key)} = new PrivateName(${emitter.constant(member.key.name)});`]
        : [],
    );
    const heritage = node.extends ? emitter.expression(node.extends) : "";
    const members = emitter.at(node, `[${node.members.map((member) => emitMember(emitter, member))}]`);
    const define = `defineClass(c, ${emitter.constant(node.name ?? emitter.checked.findings.classNames.get(node) ?? "")}, [${heritage}], ${members}, (made) => { ${home} = made; })`;
    return `var ${home}; ${privates.join("")}\nreturn ${emitter.awaited(`new PendingCall(${define})`)};`;
  });
  return emitter.awaited(`call(c, ${maker}, void 0, [])`);
}
