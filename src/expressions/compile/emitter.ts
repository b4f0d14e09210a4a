import type { Checked } from "../check/check.js";
import type { Bound } from "../check/context.js";
import type { Binding } from "../check/scope.js";
import { CURRENT_EDITION } from "../sandbox/edition.js";
import { WEIGHTS, type Weights } from "../sandbox/prices.js";
import type { Expression, FunctionNode } from "../tree/nodes.js";
import { positionOf } from "../tree/positions.js";
import { walk } from "../tree/walk.js";

// No text of the tree enters the generated code. A variable is `v` and its number, a constant is `k` and its
// index in a table, and an operator is our own copy of it, found by `known`. `c` is the meter, `s` the receiver
// and `a` the arguments.

/** The emitter's state for one generated function. */
class FunctionFrame {
  /** The function of the tree that it belongs to; none for the preamble or a deferred branch. */
  readonly node: FunctionNode | undefined;
  /** The indexes in the constant table of the numbers that it uses. */
  readonly numbers = new Set<number>();
  temporaries = 0;
  maxTemporaries = 0;
  /** The weight of the nodes emitted since the start of the function or of the innermost loop. */
  weight = 0;
  /** Whether it has a loop or a call, and so must be a generator. */
  mayWait = false;

  constructor(node: FunctionNode | undefined) {
    this.node = node;
  }
}

/** Returns our own copy of an operator, so that the tree's text stays out of the code. Throws for an unknown one. */
export function known<T extends string>(options: readonly T[], text: string): T {
  const found = options.find((option) => option === text);
  if (found === undefined) throw new TypeError("The tree holds an unknown operator");
  return found;
}

/**
 * The emit functions that are passed in to avoid import cycles: functions hold statements, and patterns expressions.
 */
interface Recursion {
  /** The code that binds a function's parameters and runs its statements. */
  emitFunctionBody(emitter: Emitter, node: FunctionNode): string;
  /** The code of an expression, usable as an operand without more parentheses. */
  emitExpression(emitter: Emitter, node: Expression): string;
}

/** Holds the state of code generation for one tree: its constants, labels, temporaries and operation counts. */
export class Emitter {
  readonly checked: Checked;
  readonly sandboxed: boolean;
  readonly isFirstEdition: boolean;
  readonly weights: Weights;
  readonly constants = new Map<unknown, number>();
  /** The expressions that are a statement's or a variable's whole value, so that no code around them holds `c`. */
  readonly outermost = new Set<Expression>();
  frame = new FunctionFrame(undefined);
  readonly #labels = new Map<string, number>();
  readonly #recursion: Recursion;
  #locals = 0;

  constructor(checked: Checked, recursion: Recursion) {
    this.checked = checked;
    this.sandboxed = checked.sandboxed;
    this.isFirstEdition = checked.edition === 1;
    this.weights = WEIGHTS[checked.edition ?? CURRENT_EDITION];
    this.#recursion = recursion;
  }

  /** The code of an expression, for the files that cannot import `emitExpression`. */
  expression(node: Expression): string {
    return this.#recursion.emitExpression(this, node);
  }

  /** Adds a value to the constant table if it is new, and gives the name that the code reads it by. */
  constant(value: unknown): string {
    const index = numberIn(this.constants, value);
    if (this.sandboxed || typeof value !== "number") return `k${index}`;
    this.frame.numbers.add(index);
    return `n${index}`;
  }

  /** The generated name of a statement's label. */
  label(name: string): string {
    return `l${numberIn(this.#labels, name)}`;
  }

  /** The variable that the checker resolved the node to; undefined for a global or an anonymous function. */
  binding(node: Bound): Binding | undefined {
    return this.checked.findings.bindings.get(node);
  }

  /** The value of a global, if that is what the node names. */
  global(node: Expression): unknown {
    return node.kind === "name" && !this.binding(node) ? this.checked.globals.get(node.name) : undefined;
  }

  /** Allocates a variable that is valid until the end of the statement. */
  temporary(): string {
    const { frame } = this;
    frame.maxTemporaries = Math.max(frame.maxTemporaries, ++frame.temporaries);
    return `t${frame.temporaries}`;
  }

  /** A fresh name, which the caller declares. */
  local(): string {
    return `x${this.#locals++}`;
  }

  /** The node's source line, to record at run time. Undefined in a lambda, or if the node has no position. */
  line(node: object): number | undefined {
    return this.sandboxed ? positionOf(node)?.line : undefined;
  }

  /** Wraps `code` so that the node's line is recorded once the code has been evaluated. */
  at(node: object, code: string): string {
    const line = this.line(node);
    return line === undefined ? code : `c.at(${line}, ${code})`;
  }

  /** Wraps the code of a call so that it gives the result, also where the call returns a `PendingCall`. */
  awaited(code: string): string {
    if (!this.sandboxed) return `finish(c, ${code})`;
    this.frame.mayWait = true;
    const result = this.temporary();
    return `((${result} = ${code}) instanceof PendingCall ? yield* ${result}.steps : ${result})`;
  }

  /** The code of a new array of what `source` iterates over, up to `limit` items. */
  toArray(source: string, limit?: number): string {
    const args = `c, ${source}${limit === undefined ? "" : `, ${limit}`}`;
    return this.checked.findings.hasGenerators
      ? this.awaited(`new PendingCall(collect(${args}))`)
      : `toArray(${args})`;
  }

  /** The code of `yield` or `yield*`. If it `canMove`, the branch that resumes the generator becomes its `c`. */
  yielded(value: string, canMove: boolean, delegates = false): string {
    this.frame.mayWait = true;
    return `(yield* ${delegates ? "delegate" : "suspend"}(c, ${value}${canMove ? ", (resumer) => { c = resumer; }" : ""}))`;
  }

  /** Emits a loop's body, and the statement that charges the meter for running it once. */
  metered<T>(emit: () => T): [emitted: T, charge: string] {
    const { frame } = this;
    const outer = frame.weight;
    frame.weight = 1;
    frame.mayWait = true;
    const result: [T, string] = [emit(), this.#charge()];
    frame.weight = outer;
    return result;
  }

  #charge(): string {
    const { weight, mayWait } = this.frame;
    const adding = `c.used += ${weight / this.weights.perOperation}`;
    if (!this.sandboxed) return "";
    return mayWait ? `if ((${adding}) > c.giveWayAt) yield* giveWay(c);` : `${adding};`;
  }

  /**
   * The source of a function of `(c, s, a)`. In a program it is a generator, unless it never waits and `mayWait` is
   * false. Its caller then gives way for it.
   */
  rawFunction(node: FunctionNode | undefined, emit: () => string, mayWait = true): string {
    const outer = this.frame;
    const frame = new FunctionFrame(node);
    this.frame = frame;
    frame.mayWait = mayWait;
    const body = emit();
    frame.weight += 1 + (frame.mayWait ? this.weights.resumable : 0);
    const charge = this.#charge();
    const temporaries = Array.from({ length: frame.maxTemporaries + 1 }, (_, index) => `t${index}`);
    // V8 knows more about a local than about the table, when it optimises a loop that is already running.
    const numbers = [...frame.numbers].map((index) => `n${index} = k${index}`);
    this.frame = outer;
    if (!this.sandboxed) return `function (c, s, a) { var ${[...temporaries, ...numbers]};\n${body}\n}`;
    const head = `function${frame.mayWait ? "*" : ""} (c, s, a)`;
    return `${head} { var ${temporaries}; c.enter(); try { ${charge}\n${body}\n} finally { c.depth--; } }`;
  }

  /** The code that makes a function value of the language, with the body that `emit` gives. */
  callable(node: FunctionNode | undefined, emit: () => string): string {
    const source = this.rawFunction(node, emit, this.isFirstEdition);
    if (!this.sandboxed) return `plainFunction(c, ${source})`;
    const around = this.frame.node && this.checked.findings.functions.get(this.frame.node);
    if (node?.generator) {
      return `resumableFunction(c, ${around?.variables ?? 0}, generatorFunction(${source}, ${node.async === true}, ${ownNodes(node)}))`;
    }
    const make = source.startsWith("function*") ? "resumableFunction" : "leafFunction";
    return `${make}(c, ${around?.variables ?? 0}, ${source})`;
  }

  /** The code that makes a function value from a function of the tree. */
  function(node: FunctionNode): string {
    return this.callable(node, () => this.#recursion.emitFunctionBody(this, node));
  }
}

/** How many nodes a function has outside the functions in it. */
function ownNodes(node: FunctionNode): number {
  let count = 0;
  walk(node, (part) => {
    count++;
    return part === node || part.kind !== "function";
  });
  return count;
}

function numberIn<Key>(numbers: Map<Key, number>, key: Key): number {
  const number = numbers.get(key) ?? numbers.size;
  numbers.set(key, number);
  return number;
}
