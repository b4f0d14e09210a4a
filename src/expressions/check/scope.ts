// The checker's symbol table: variables, and the scopes that declare them.
import { quote } from "../errors.js";
import { isIdentifier, validName } from "../tree/names.js";
import type { Expression, Keyword } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import type { Type } from "../tree/types.js";

export interface Binding {
  /** Its number in the generated code, where it is `v` and this id. */
  readonly id: number;
  readonly name: string;
  /** Parameters, and functions declared directly in a function, are `var`s. */
  readonly keyword: Keyword;
  readonly owner: FunctionScope;
  /** Whether the checker has passed its declaration. */
  ready: boolean;
  used: boolean;
  type?: Type;
  initial?: Expression;
  /** Whether it is ever assigned to other than by `++`, `--` or adding a number. */
  overwritten?: true;
  /** Whether it is the name of a function, as opposed to a variable that may hold one. */
  isFunction?: true;
  /** For the `this` of a class's member: what kind of member, and the variable that holds the class. */
  member?: ClassRole;
  /** For a `this`: whether its function uses `arguments`. */
  hasArguments?: true;
}

export interface ClassRole {
  readonly kind: "constructor" | "instance" | "static";
  readonly home: Binding;
}

export interface FunctionScope {
  variables: number;
  loops: number;
  switches: number;
  returnType?: Type;
  isGenerator?: true;
}

/** The variables that one block or function declares, with a link to the scope around it. */
export class LexicalScope {
  readonly owner: FunctionScope;
  readonly #parent: LexicalScope | undefined;
  readonly #bindings = new Map<string, Binding>();
  /** Shared by all the scopes of a tree: a binding's id is its index here. */
  readonly names: string[];

  constructor(parent?: LexicalScope, owner?: FunctionScope) {
    this.#parent = parent;
    this.owner = owner ?? parent?.owner ?? { variables: 0, loops: 0, switches: 0 };
    this.names = parent?.names ?? [];
  }

  /** Adds a variable. Throws for an invalid name, or one that this scope has already, unless both are `var`s. */
  declare(name: string, keyword: Keyword, node: object): Binding {
    const existing = this.#bindings.get(validName(name, node));
    if (existing?.keyword === "var" && keyword === "var") return existing;
    if (existing)
      refuse("syntax_error", `${quote(name)} is declared twice in one block. Rename one of them.`, node);
    return this.add(name, keyword);
  }

  /** Adds a variable with no checks, also one that source text cannot declare, such as `this` or `#count`. */
  add(name: string, keyword: Keyword): Binding {
    const id = this.names.push(name) - 1;
    const binding = { id, name, keyword, owner: this.owner, ready: keyword === "var", used: false };
    this.#bindings.set(name, binding);
    this.owner.variables++;
    return binding;
  }

  /** Whether this scope declares the name, leaving aside the scopes around it. */
  declaresItself(name: string): boolean {
    return this.#bindings.has(name);
  }

  /** The nearest variable of that name, in this scope or one around it. */
  find(name: string): Binding | undefined {
    return this.#bindings.get(name) ?? this.#parent?.find(name);
  }

  /** The names of this scope and of all around it, for suggestions in errors. */
  visibleNames(): string[] {
    return [...[...this.#bindings.keys()].filter(isIdentifier), ...(this.#parent?.visibleNames() ?? [])];
  }
}
