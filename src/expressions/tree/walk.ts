// Traverses and copies trees.
import { ExpressionError } from "../errors.js";
import type { ClassMember, Expression, Pattern, Property, Spread, Statement } from "./nodes.js";
import { positionOf, setPosition } from "./positions.js";

export type TreeNode = Expression | Statement | Pattern | Property | Spread | ClassMember;

const isPart = (value: unknown): value is object => typeof value === "object" && value !== null;
const isHost = (part: object): boolean => "kind" in part && part.kind === "host";

/** Visits each node, parents first; `visit` returns false to skip what is inside one. Types are not nodes. */
export function walk(part: object, visit: (node: TreeNode) => unknown): void {
  if ("kind" in part && visit(part as TreeNode) === false) return;
  if (isHost(part)) return;
  for (const [key, child] of Object.entries(part)) {
    if (isPart(child) && key !== "type" && key !== "returnType") walk(child, visit);
  }
}

/** A deep copy in which no node occurs twice and no key holds `undefined`. Host values are shared. */
export function copyTree<T>(part: T): T {
  if (!isPart(part)) return part;
  if (isHost(part)) return { ...part };
  if (Array.isArray(part)) return part.map(copyTree) as T;
  const entries = Object.entries(part).filter(([, child]) => child !== undefined);
  const copy = Object.fromEntries(entries.map(([key, child]) => [key, copyTree(child)]));
  return setPosition(copy, positionOf(part)) as T;
}

export function assertSerializable(part: object): void {
  if ("kind" in part && (part.kind === "host" || "class" in part)) {
    throw new ExpressionError(
      "not_serializable",
      "A tree that holds a host lambda, class or object cannot be serialised. Use toLambda(), or pass the value in as a parameter.",
    );
  }
  for (const child of Object.values(part)) if (isPart(child)) assertSerializable(child);
}
