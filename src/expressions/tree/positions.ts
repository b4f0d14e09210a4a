// Records where in the source text each node came from, for errors.
import { ExpressionError, type ExpressionErrorCode, type Position } from "../errors.js";

// Positions stay outside the nodes, so that trees from the builder, from JSON and from text compare equal.
const positions = new WeakMap<object, Position>();

export function positionOf(node: object): Position | undefined {
  return positions.get(node);
}

export function setPosition<T extends object>(node: T, position: Position | undefined): T {
  if (position) positions.set(node, position);
  return node;
}

export function refuse(code: ExpressionErrorCode, reason: string, node: object): never {
  throw new ExpressionError(code, reason, positionOf(node));
}
