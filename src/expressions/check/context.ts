// The state that the checker passes down the tree, and the findings that it leaves for the compiler.
import type { Edition } from "../sandbox/edition.js";
import type { Members } from "../sandbox/values.js";
import type {
  Call,
  ClassMember,
  ClassNode,
  Expression,
  FunctionNode,
  Member,
  Name,
  Private,
  Receiver,
} from "../tree/nodes.js";
import type { Binding, ClassRole, FunctionScope, LexicalScope } from "./scope.js";

export interface Environment {
  readonly globals: Members;
  /** True for a program, false for a lambda. */
  readonly sandboxed: boolean;
  /** The current one unless given. */
  readonly edition?: Edition;
}

/** A node that declares or uses a variable. */
export type Bound = Name | FunctionNode | ClassNode | Private | Receiver;

/** What the checker finds out and the compiler needs. */
export class Findings {
  /** Each use and declaration of a variable, and each named function. A name that is missing here is a global. */
  readonly bindings = new Map<Bound, Binding>();
  /** The `this` of each function that has one, and for a class the variable that holds it. */
  readonly receivers = new Map<FunctionNode | ClassNode, Binding>();
  /** The function that gives each field its first value. */
  readonly initializers = new Map<ClassMember, FunctionNode>();
  /** The names that classes with none of their own take from where they are put. */
  readonly classNames = new Map<ClassNode, string>();
  /** The methods that `Object.prototype.toString` and its like stand for. */
  readonly builtIns = new Map<Expression, unknown>();
  /** The names of the methods that the code adds to built-ins. */
  readonly addedMethods = new Set<string>();
  /** The names of the getters and setters that the code defines. */
  readonly accessors = new Set<string>();
  /** The calls whose results are kept as promises, and the callbacks of `map` whose results are. */
  readonly heldCalls = new Set<Expression>();
  readonly heldCallbacks = new Set<Expression>();
  /** Whether the code has a generator function, so that a loop or a spread may have to wait for an item. */
  hasGenerators = false;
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
  readonly checkFunction: (context: CheckContext, node: FunctionNode, member?: ClassRole) => void;
  /** The nodes that are allowed only for where they stand, such as the `constructor` in `x.constructor.name`. */
  readonly excused: ReadonlySet<Expression>;
}
