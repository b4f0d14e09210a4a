import { check } from "../check/check.js";
import { compileLambda } from "../compile/lambda.js";
import { ExpressionError } from "../errors.js";
import { GLOBALS } from "../sandbox/globals.js";
import { sourceOfJson } from "../text/from-json.js";
import { parse } from "../text/parse.js";
import { print } from "../text/print.js";
import type { FunctionNode, Tree } from "../tree/nodes.js";
import { assertSerializable, copyTree } from "../tree/walk.js";
import { type Line, name, statementsOf } from "./parts.js";
import { returnVariable } from "./result.js";
import { type DataType, toType, type ValueOf } from "./type-names.js";

/** A tree that has passed the checker. */
export interface CheckedExpression<Args extends unknown[], Result> {
  readonly tree: Tree;
  /** Generates JavaScript from the tree, and gives it as a function. */
  compile(): (...args: Args) => Result;
}

/** The variables that some lines create, as one object type. */
type DeclaredBy<Lines extends readonly unknown[]> = {
  [Index in keyof Lines]: (declared: Lines[Index] extends Line<infer Declared> ? Declared : unknown) => void;
}[number] extends (declared: infer All) => void
  ? All
  : unknown;

/** An `Fn` of any signature. */
export type AnyFn = Pick<Fn, "toJSON">;

let finishedTree: (fn: Fn) => Tree;

/** Gives the node of a function that is to stand inside another. */
export function functionOf(fn: AnyFn): FunctionNode {
  const tree = fn instanceof Fn ? finishedTree(fn) : undefined;
  if (tree && !tree.preamble) return tree.main;
  throw new ExpressionError("invalid_tree", "Expected an Fn that is one function, with nothing beside it.");
}

/**
 * Builds a function as a tree, to compile, print or serialise. It is immutable: each call gives a new `Fn`.
 *
 * @example
 * const double = Fn.create()
 *   .withParameter("int", "n")
 *   .withBody(CodeLine.assignConstant("n", 2, AssignmentOperator.MultiplyAssign))
 *   .returns("n")
 *   .toLambda();
 * double(21); // 42
 */
export class Fn<Args extends unknown[] = [], Variables = unknown, Result = void> {
  readonly #tree: Tree;
  readonly #result: string | undefined;

  static {
    finishedTree = (fn) => fn.#finished();
  }

  private constructor(tree: Tree, result?: string) {
    this.#tree = tree;
    this.#result = result;
  }

  /** Starts an empty function. `functionName` shows in the source text. */
  static create(functionName?: string): Fn {
    return new Fn({ main: { kind: "function", name: functionName, parameters: [], body: [] } });
  }

  /** Parses source text, or throws an `ExpressionError`. The type arguments are not checked against the text. */
  static parse<Args extends unknown[] = unknown[], Result = unknown>(
    source: string,
  ): Fn<Args, unknown, Result> {
    return new Fn(parse(source));
  }

  /** Reads what `toJSON` gave, as an object or as JSON text. */
  static fromJSON<Args extends unknown[] = unknown[], Result = unknown>(
    json: unknown,
  ): Fn<Args, unknown, Result> {
    return new Fn(parse(sourceOfJson(json)));
  }

  /** Adds a parameter. The compiled function throws a `TypeError` for an argument of another type. */
  withParameter<const T extends DataType, Name extends string>(
    type: T,
    parameter: Name,
  ): Fn<[...Args, ValueOf<T>], Variables & Record<Name, ValueOf<T>>, Result> {
    const parameters = [...this.#tree.main.parameters, { target: name(parameter), type: toType(type) }];
    return new Fn(this.#with({ parameters }), this.#result);
  }

  /** Adds lines to the body. */
  withBody<Lines extends Line[]>(...lines: Lines): Fn<Args, Variables & DeclaredBy<Lines>, Result> {
    return new Fn(this.#with({ body: [...this.#tree.main.body, ...statementsOf(lines)] }), this.#result);
  }

  /** Makes it an `async` function. That matters in a program, where its error then waits to be awaited. */
  async(): Fn<Args, Variables, Result> {
    return new Fn(this.#with({ async: true }), this.#result);
  }

  /** Names the parameter or top-level variable whose last value is the result. */
  returns<Name extends (keyof Variables & string) | (string & {})>(
    variable: Name,
  ): Fn<Args, Variables, Name extends keyof Variables ? Variables[Name] : unknown> {
    return new Fn(this.#tree, variable);
  }

  /** Checks the tree: an undeclared name or a type error throws an `ExpressionError` here, reached or not. */
  toExpression(): CheckedExpression<Args, Result> {
    const checked = check(this.#finished(), { globals: GLOBALS, sandboxed: false });
    return {
      tree: copyTree(checked.tree),
      compile: () => compileLambda(checked) as (...args: Args) => Result,
    };
  }

  /** Checks the tree and compiles it to JavaScript. */
  toLambda(): (...args: Args) => Result {
    return this.toExpression().compile();
  }

  /** The source text, which `Fn.parse` reads back, unless it shows a lambda, class or instance of yours as `<host …>`. */
  toString(): string {
    return print(this.#finished());
  }

  /** The tree as data, which `Fn.fromJSON` reads back. Throws if it holds a lambda, class or instance of yours. */
  toJSON(): Tree {
    const tree = this.#finished();
    assertSerializable(tree);
    return tree;
  }

  #with(change: Partial<FunctionNode>): Tree {
    return { ...this.#tree, main: { ...this.#tree.main, ...change } };
  }

  #finished(): Tree {
    const tree = copyTree(this.#tree);
    if (this.#result !== undefined) returnVariable(tree.main, this.#result);
    return tree;
  }
}
