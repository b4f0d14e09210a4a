// The checker's rules for the methods that a program adds to a built-in, as in `Date.prototype.addDays = …`.
import { EXTENSIBLE, prototypeFor } from "../sandbox/prototypes.js";
import { isIdentifier } from "../tree/names.js";
import { fixedKey, type Member, type Tree } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { type TreeNode, walk } from "../tree/walk.js";
import type { CheckContext } from "./context.js";

/** What the language itself looks up, and would not find among a program's additions. */
const FIXED = new Set(
  "__proto__ catch constructor finally join length map then toISOString toJSON toLocaleString toString valueOf".split(
    " ",
  ),
);

/** The two names in `Owner.prototype.name`, for an owner that can be extended. */
function partsOf(node: TreeNode): [owner: string, name: string] | undefined {
  if (node.kind !== "member" || node.object.kind !== "member") return undefined;
  const { object, key } = node.object;
  const name = fixedKey(node.key);
  if (fixedKey(key) !== "prototype" || object.kind !== "name" || !EXTENSIBLE.has(object.name))
    return undefined;
  return name !== undefined && isIdentifier(name) ? [object.name, name] : undefined;
}

/** Notes the names that the program assigns to on a prototype. It may use one before the line that adds it. */
export function findAddedMethods({ findings }: CheckContext, tree: Tree): void {
  walk(tree, (node) => {
    const [, name] = (node.kind === "assign" && partsOf(node.target)) || [];
    if (name !== undefined && FIXED.has(name))
      refuse("unsupported", `A built-in's ${name} cannot be replaced. Give the method another name.`, node);
    if (name !== undefined) findings.addedMethods.add(name);
    if (node.kind === "unary" && node.operator === "delete" && partsOf(node.operand))
      refuse("unsupported", "A built-in's method cannot be deleted. Leave it: no other job sees it.", node);
  });
}

/** Notes what stands for the prototype if the node is an added method, and says whether it is one. */
export function resolveAddedMethod({ findings, scope }: CheckContext, node: Member): boolean {
  const parts = partsOf(node);
  if (!parts || !findings.addedMethods.has(parts[1]) || scope.find(parts[0])) return false;
  findings.builtIns.set(node.object, prototypeFor(...parts));
  return true;
}
