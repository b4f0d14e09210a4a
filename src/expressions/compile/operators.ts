import {
  ARITHMETIC_OPERATORS,
  type BinaryOperator,
  isOneOf,
  LOGICAL_OPERATORS,
  ORDER_OPERATORS,
} from "../tree/nodes.js";
import { type Emitter, known } from "./emitter.js";

/**
 * Two numbers meet the real operator, written out at each place so that V8 optimises each by what it sees there.
 * Anything else goes through the sandbox's conversions. Annotations are not trusted for this.
 */
export function emitBinary(emitter: Emitter, operator: BinaryOperator, left: string, right: string): string {
  if (isOneOf(LOGICAL_OPERATORS, operator)) return `(${left} ${known(LOGICAL_OPERATORS, operator)} ${right})`;
  const not = operator.startsWith("!") ? "!" : "";
  if (operator === "===" || operator === "!==") {
    return emitter.sandboxed ? `(${not}same(c, ${left}, ${right}))` : `(${not}(${left} === ${right}))`;
  }
  if (operator === "==" || operator === "!=") return `(${not}looselySame(c, ${left}, ${right}))`;
  if (operator === "in") return `has(c, ${left}, ${right})`;
  if (operator === "instanceof") return `isInstance(${left}, ${right})`;

  const sign = known([...ARITHMETIC_OPERATORS, ...ORDER_OPERATORS], operator);
  const [a, b] = [emitter.temporary(), emitter.temporary()];
  let otherwise = `toNumber(c, ${a}) ${sign} toNumber(c, ${b})`;
  if (sign === "+") otherwise = `add(c, ${a}, ${b})`;
  if (isOneOf(ORDER_OPERATORS, sign)) otherwise = `order(c, "${sign}", ${a}, ${b})`;
  const numbers = `typeof ${a} === "number" && typeof ${b} === "number"`;
  return `(${a} = ${left}, ${b} = ${right}, ${numbers} ? ${a} ${sign} ${b} : ${otherwise})`;
}
