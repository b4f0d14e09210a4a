import { ExpressionError } from "../errors.js";
import type { CompoundOperator, IfBranch, Statement, Try } from "../tree/nodes.js";
import {
  Line,
  literal,
  name,
  nodeOf,
  type Operand,
  type Place,
  placeOf,
  statementsOf,
  Value,
} from "./parts.js";
import { type DataType, initialValue, toType, type ValueOf } from "./type-names.js";

export const AssignmentOperator = {
  Assign: "Assign",
  /** Joins strings too. */
  SumAssign: "SumAssign",
  SubtractAssign: "SubtractAssign",
  MultiplyAssign: "MultiplyAssign",
} as const;
export type AssignmentOperator = keyof typeof AssignmentOperator;

const SIGNS = new Map<AssignmentOperator, CompoundOperator | undefined>([
  ["Assign", undefined],
  ["SumAssign", "+"],
  ["SubtractAssign", "-"],
  ["MultiplyAssign", "*"],
]);

/** Named `thenDo` because an object with a `then` would pass for a promise. */
export interface IfStart {
  thenDo(...lines: Line[]): IfLine;
}

export interface LoopStart {
  do(...lines: Line[]): Line;
}

export interface TryStart {
  catch(variable: string, ...lines: Line[]): TryLine;
  finally(...lines: Line[]): Line;
}

export class IfLine extends Line {
  readonly #branches: IfBranch[];

  constructor(branches: IfBranch[]) {
    super({ kind: "if", branches });
    this.#branches = branches;
  }

  elseIf(condition: Operand): IfStart {
    return startIf(this.#branches, condition);
  }

  else(...lines: Line[]): Line {
    return new Line({ kind: "if", branches: this.#branches, otherwise: statementsOf(lines) });
  }
}

export class TryLine extends Line {
  declare readonly statement: Try;

  finally(...lines: Line[]): Line {
    return new Line({ ...this.statement, finalizer: statementsOf(lines) });
  }
}

function startIf(earlier: IfBranch[], condition: Operand): IfStart {
  return {
    thenDo: (...lines) => new IfLine([...earlier, { test: nodeOf(condition), body: statementsOf(lines) }]),
  };
}

function startLoop(loop: (body: Statement[]) => Statement): LoopStart {
  return { do: (...lines) => new Line(loop(statementsOf(lines))) };
}

/** The lines of a body. Each block of lines is a scope of its own. */
export const CodeLine = {
  nop: (): Line => new Line({ kind: "nop" }),

  /** The variable starts as 0, "", false, [] or null. */
  createVariable<const T extends DataType, Name extends string>(
    type: T,
    variable: Name,
  ): Line<Record<Name, ValueOf<T>>> {
    const declared = toType(type);
    const variables = [{ target: name(variable), type: declared, value: initialValue(declared) }];
    return new Line({ kind: "declare", keyword: "let", variables });
  },

  assign(target: Place | string, value: Operand, operator: AssignmentOperator = "Assign"): Line {
    if (!SIGNS.has(operator))
      throw new ExpressionError("invalid_tree", "Unknown operator. Use one of AssignmentOperator.");
    return new Line({
      kind: "evaluate",
      value: { kind: "assign", operator: SIGNS.get(operator), target: placeOf(target), value: nodeOf(value) },
    });
  },

  assignConstant: (target: Place | string, value: unknown, operator: AssignmentOperator = "Assign"): Line =>
    CodeLine.assign(target, new Value(literal(value)), operator),

  createIf: (condition: Operand): IfStart => startIf([], condition),
  createWhile: (condition: Operand): LoopStart =>
    startLoop((body) => ({ kind: "while", test: nodeOf(condition), body })),
  createForOf: (variable: string, items: Operand): LoopStart =>
    startLoop((body) => ({
      kind: "forOf",
      keyword: "const",
      target: name(variable),
      source: nodeOf(items),
      body,
    })),

  createTry(...attempt: Line[]): TryStart {
    const body = statementsOf(attempt);
    return {
      catch: (variable, ...lines) =>
        new TryLine({ kind: "try", body, handler: { target: name(variable), body: statementsOf(lines) } }),
      finally: (...lines) => new Line({ kind: "try", body, finalizer: statementsOf(lines) }),
    };
  },

  break: (): Line => new Line({ kind: "break" }),
  continue: (): Line => new Line({ kind: "continue" }),
  throw: (value: Operand): Line => new Line({ kind: "throw", value: nodeOf(value) }),
  /** Leaves early, with the current value of the variable named by `returns`. */
  return: (): Line => new Line({ kind: "return" }),
};
