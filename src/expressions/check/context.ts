// The state that the checker passes down the tree, and the findings that it leaves for the compiler.
import type { Members } from "../sandbox/values.js";
import type { Call, FunctionNode, Member, Name } from "../tree/nodes.js";
import type { Binding, FunctionScope, LexicalScope } from "./scope.js";

export interface Environment {
  readonly globals: Members;
  /** True for a program, false for a lambda. */
  readonly sandboxed: boolean;
}

/** What the checker finds out and the compiler needs. */
export class Findings {
  /** Each use and declaration of a variable, and each named function. A name that is missing here is a global. */
  readonly bindings = new Map<Name | FunctionNode, Binding>();
  readonly functions = new Map<FunctionNode, FunctionScope>();
  /** The elements and fields that hold an `int`. */
  readonly wholeMembers = new Set<Member>();
  /** The calls of `all`, `allSettled` and `race`, whose listed branches must not be evaluated before the call. */
  readonly combinators = new Set<Call>();
}

export interface CheckContext extends Environment {
  readonly scope: LexicalScope;
  readonly findings: Findings;
  /** Every property key that the code defines or assigns, any of which could hold one of its own functions. */
  readonly ownKeys: ReadonlySet<string>;
  /** Passed in to avoid an import cycle: statements hold expressions, and function expressions hold statements. */
  readonly checkFunction: (context: CheckContext, node: FunctionNode) => void;
}
