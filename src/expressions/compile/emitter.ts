import type { Checked } from "../check/check.js";
import type { Binding } from "../check/scope.js";
import type { Expression, FunctionNode, Name } from "../tree/nodes.js";
import { positionOf } from "../tree/positions.js";

// No text of the tree enters the generated code. A variable is `v` and its number, a constant is `k` and its
// place in a table, and an operator is our own copy of it, found by `known`. `c` is the meter, `a` the arguments.

/** One generated function. */
class FunctionFrame {
  /** The function of the tree that it belongs to; none for the code beside the main one. */
  readonly node: FunctionNode | undefined;
  /** The places in the table of the numbers that it uses. */
  readonly numbers = new Set<number>();
  temporaries = 0;
  maxTemporaries = 0;
  /** The nodes emitted since the start of the function or of the innermost loop. */
  weight = 0;

  constructor(node: FunctionNode | undefined) {
    this.node = node;
  }
}

/** What a call costs beside its body: a generator must be made and run. */
const CALL_OPERATIONS = 10;

export function known<T extends string>(options: readonly T[], text: string): T {
  const found = options.find((option) => option === text);
  if (found === undefined) throw new TypeError("The tree holds an unknown operator");
  return found;
}

/** Functions hold statements and patterns hold expressions: these close the circles between the files. */
interface Recursion {
  emitFunctionBody(emitter: Emitter, node: FunctionNode): string;
  emitExpression(emitter: Emitter, node: Expression): string;
}

export class Emitter {
  readonly checked: Checked;
  readonly sandboxed: boolean;
  readonly constants = new Map<unknown, number>();
  frame = new FunctionFrame(undefined);
  readonly #labels = new Map<string, number>();
  readonly #recursion: Recursion;
  #locals = 0;

  constructor(checked: Checked, recursion: Recursion) {
    this.checked = checked;
    this.sandboxed = checked.sandboxed;
    this.#recursion = recursion;
  }

  expression(node: Expression): string {
    return this.#recursion.emitExpression(this, node);
  }

  constant(value: unknown): string {
    const index = numberIn(this.constants, value);
    if (this.sandboxed || typeof value !== "number") return `k${index}`;
    this.frame.numbers.add(index);
    return `n${index}`;
  }

  label(name: string): string {
    return `l${numberIn(this.#labels, name)}`;
  }

  binding(node: Name | FunctionNode): Binding | undefined {
    return this.checked.findings.bindings.get(node);
  }

  /** The value of a global, if that is what the node names. */
  global(node: Expression): unknown {
    return node.kind === "name" && !this.binding(node) ? this.checked.globals.get(node.name) : undefined;
  }

  /** A variable that is good until the end of the statement. */
  temporary(): string {
    const { frame } = this;
    frame.maxTemporaries = Math.max(frame.maxTemporaries, ++frame.temporaries);
    return `t${frame.temporaries}`;
  }

  /** A fresh name, which the caller declares. */
  local(): string {
    return `x${this.#locals++}`;
  }

  line(node: object): number | undefined {
    return this.sandboxed ? positionOf(node)?.line : undefined;
  }

  /** `code`, which notes the node's line once it has been evaluated. */
  at(node: object, code: string): string {
    const line = this.line(node);
    return line === undefined ? code : `c.at(${line}, ${code})`;
  }

  /** The result of a call that may be `PendingCall`. */
  awaited(code: string): string {
    if (!this.sandboxed) return `finish(c, ${code})`;
    const result = this.temporary();
    return `((${result} = ${code}) instanceof PendingCall ? yield* ${result}.steps : ${result})`;
  }

  /** Emits what runs again and again, and gives with it the statement that charges for one turn. */
  metered<T>(emit: () => T, extra = 0): [emitted: T, charge: string] {
    const { frame } = this;
    const outer = frame.weight;
    frame.weight = 1 + extra;
    const emitted = emit();
    const charge = this.sandboxed ? `if ((c.used += ${frame.weight}) > c.giveWayAt) yield* giveWay(c);` : "";
    frame.weight = outer;
    return [emitted, charge];
  }

  /** The source of a function of `(c, a)`: a generator in a program, a plain one in a lambda. */
  rawFunction(node: FunctionNode | undefined, emit: () => string): string {
    const outer = this.frame;
    this.frame = new FunctionFrame(node);
    const [body, charge] = this.metered(emit, CALL_OPERATIONS);
    const temporaries = Array.from({ length: this.frame.maxTemporaries + 1 }, (_, index) => `t${index}`);
    // V8 knows more about a local than about the table, when it optimises a loop that is already running.
    const numbers = [...this.frame.numbers].map((index) => `n${index} = k${index}`);
    this.frame = outer;
    if (!this.sandboxed) return `function (c, a) { var ${[...temporaries, ...numbers]};\n${body}\n}`;
    return `function* (c, a) { var ${temporaries}; c.enter(); try { ${charge}\n${body}\n} finally { c.depth--; } }`;
  }

  /** A function as a value of the language. */
  callable(node: FunctionNode | undefined, emit: () => string): string {
    const source = this.rawFunction(node, emit);
    if (!this.sandboxed) return `plainFunction(c, ${source})`;
    const around = this.frame.node && this.checked.findings.functions.get(this.frame.node);
    return `resumableFunction(c, ${around?.variables ?? 0}, ${source})`;
  }

  function(node: FunctionNode): string {
    return this.callable(node, () => this.#recursion.emitFunctionBody(this, node));
  }
}

function numberIn<Key>(numbers: Map<Key, number>, key: Key): number {
  const number = numbers.get(key) ?? numbers.size;
  numbers.set(key, number);
  return number;
}
