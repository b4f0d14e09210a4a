// Generates the code of binary operators and of conversions to a number.
import {
  BINARY_OPERATORS,
  type BinaryOperator,
  isOneOf,
  LOGICAL_OPERATORS,
  ORDER_OPERATORS,
} from "../tree/nodes.js";
import { type Emitter, known } from "./emitter.js";

// A lambda has no budgets, so it uses JavaScript's operators as they are. That matters for speed: one branch that
// is never taken keeps V8 from unboxing the floats of a loop that is already running.

export function asNumber(emitter: Emitter, code: string): string {
  return emitter.sandboxed ? `toNumber(c, ${code})` : `(+${code})`;
}

/**
 * Emits a binary operation. In a program, two numbers use the native operator, inlined at each site so that V8
 * optimises each by what it sees there. Anything else goes through the sandbox's conversions. Annotations are not
 * trusted for this.
 */
export function emitBinary(emitter: Emitter, operator: BinaryOperator, left: string, right: string): string {
  const sign = known(BINARY_OPERATORS, operator);
  if (sign === "in") return `has(c, ${left}, ${right})`;
  if (sign === "instanceof") return `isInstance(${left}, ${right})`;
  if (!emitter.sandboxed || isOneOf(LOGICAL_OPERATORS, sign)) return `(${left} ${sign} ${right})`;
  const not = sign.startsWith("!") ? "!" : "";
  if (sign === "===" || sign === "!==") return `(${not}same(c, ${left}, ${right}))`;
  if (sign === "==" || sign === "!=") return `(${not}looselySame(c, ${left}, ${right}))`;

  const [a, b] = [emitter.temporary(), emitter.temporary()];
  let otherwise = `arithmetic(c, "${sign}", ${a}, ${b})`;
  if (sign === "+") otherwise = `add(c, ${a}, ${b})`;
  if (isOneOf(ORDER_OPERATORS, sign)) otherwise = `order(c, "${sign}", ${a}, ${b})`;
  const numbers = `typeof ${a} === "number" && typeof ${b} === "number"`;
  return `(${a} = ${left}, ${b} = ${right}, ${numbers} ? ${a} ${sign} ${b} : ${otherwise})`;
}
