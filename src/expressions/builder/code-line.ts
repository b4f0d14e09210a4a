// The builder's statements: declarations, assignments, branches, loops and error handling.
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

/** How `CodeLine.assign` stores its value: as `=`, `+=`, `-=` or `*=`. */
export const AssignmentOperator = {
  Assign: "Assign",
  /** Joins strings too. */
  SumAssign: "SumAssign",
  SubtractAssign: "SubtractAssign",
  MultiplyAssign: "MultiplyAssign",
} as const;
/** The name of one of the assignment operators, such as `"SumAssign"`. */
export type AssignmentOperator = keyof typeof AssignmentOperator;

const SIGNS = new Map<AssignmentOperator, CompoundOperator | undefined>([
  ["Assign", undefined],
  ["SumAssign", "+"],
  ["SubtractAssign", "-"],
  ["MultiplyAssign", "*"],
]);

/** An `if` or an `else if` that still needs its body. */
export interface IfStart {
  /** Sets the lines to run if the condition holds. Not `then`, which would make the object pass for a promise. */
  thenDo(...lines: Line[]): IfLine;
}

/** A loop that still needs its body. */
export interface LoopStart {
  /** Sets the loop's body, and gives the finished line. */
  do(...lines: Line[]): Line;
}

/** A `try` that still needs a `catch` or a `finally`. */
export interface TryStart {
  /** Adds the lines to run on an error, which they can read as `variable`. */
  catch(variable: string, ...lines: Line[]): TryLine;
  /** Adds the lines to run whether or not there is an error. */
  finally(...lines: Line[]): Line;
}

/** A finished `if`, which can take further branches. */
export class IfLine extends Line {
  readonly #branches: IfBranch[];

  constructor(branches: IfBranch[]) {
    super({ kind: "if", branches });
    this.#branches = branches;
  }

  /** Starts a branch that is tested if no earlier one was taken. Follow it with `thenDo`. */
  elseIf(condition: Operand): IfStart {
    return startIf(this.#branches, condition);
  }

  /** Adds the lines to run if no branch was taken. */
  else(...lines: Line[]): Line {
    return new Line({ kind: "if", branches: this.#branches, otherwise: statementsOf(lines) });
  }
}

/** A finished `try` with a `catch`, which can also take a `finally`. */
export class TryLine extends Line {
  declare readonly statement: Try;

  /** Adds the lines to run last, whether or not there is an error. */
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

/** Builds the lines of a function's body. Each block of lines is a scope of its own. */
export const CodeLine = {
  /** A line that does nothing. */
  nop: (): Line => new Line({ kind: "nop" }),

  /** Declares a variable, which starts as 0, "", false, [] or null, by its type. */
  createVariable<const T extends DataType, Name extends string>(
    type: T,
    variable: Name,
  ): Line<Record<Name, ValueOf<T>>> {
    const declared = toType(type);
    const variables = [{ target: name(variable), type: declared, value: initialValue(declared) }];
    return new Line({ kind: "declare", keyword: "let", variables });
  },

  /** Declares a constant, such as a class or a function. A string `value` names a variable. */
  createConstant: (variable: string, value: Operand): Line =>
    new Line({
      kind: "declare",
      keyword: "const",
      variables: [{ target: name(variable), value: nodeOf(value) }],
    }),

  /** Stores a value in a variable, a property or an element. A string `value` names a variable. */
  assign(target: Place | string, value: Operand, operator: AssignmentOperator = "Assign"): Line {
    if (!SIGNS.has(operator))
      throw new ExpressionError("invalid_tree", "Unknown operator. Use one of AssignmentOperator.");
    return new Line({
      kind: "evaluate",
      value: { kind: "assign", operator: SIGNS.get(operator), target: placeOf(target), value: nodeOf(value) },
    });
  },

  /** As `assign`, but `value` is data: a string is itself and not a variable's name. */
  assignConstant: (target: Place | string, value: unknown, operator: AssignmentOperator = "Assign"): Line =>
    CodeLine.assign(target, new Value(literal(value)), operator),

  /** Starts an `if`. Follow it with `thenDo`. */
  createIf: (condition: Operand): IfStart => startIf([], condition),
  /** Starts a `while` loop. Follow it with `do`. */
  createWhile: (condition: Operand): LoopStart =>
    startLoop((body) => ({ kind: "while", test: nodeOf(condition), body })),
  /** Starts a loop with each of `items` in the constant `variable`. Follow it with `do`. */
  createForOf: (variable: string, items: Operand): LoopStart =>
    startLoop((body) => ({
      kind: "forOf",
      keyword: "const",
      target: name(variable),
      source: nodeOf(items),
      body,
    })),

  /** Starts a `try` around the lines. Follow it with `catch` or `finally`. */
  createTry(...attempt: Line[]): TryStart {
    const body = statementsOf(attempt);
    return {
      catch: (variable, ...lines) =>
        new TryLine({ kind: "try", body, handler: { target: name(variable), body: statementsOf(lines) } }),
      finally: (...lines) => new Line({ kind: "try", body, finalizer: statementsOf(lines) }),
    };
  },

  /** Leaves the innermost loop. */
  break: (): Line => new Line({ kind: "break" }),
  /** Skips to the innermost loop's next iteration. */
  continue: (): Line => new Line({ kind: "continue" }),
  /** Throws the value, which need not be an `Error`. */
  throw: (value: Operand): Line => new Line({ kind: "throw", value: nodeOf(value) }),
  /** Leaves early, with the current value of the variable named by `returns`. */
  return: (): Line => new Line({ kind: "return" }),
};
