// The builder's classes.
import {
  type ClassMember,
  type ClassNode,
  constant,
  type Expression,
  type FunctionNode,
} from "../tree/nodes.js";
import { type AnyFn, functionOf } from "./fn.js";
import { type Line, nodeOf, type Operand, statementsOf, Value } from "./parts.js";

/** Whether a member belongs to the class itself, and not to its instances. */
export interface MemberOptions {
  static?: boolean;
}

/** The key of a class's member. A name that starts with `#` is private. */
export function memberKey(name: string): Expression {
  return name.startsWith("#") ? { kind: "private", name: name.slice(1) } : constant(name);
}

const bodyOf = (fn: AnyFn): FunctionNode => ({ ...functionOf(fn), name: undefined, bindsThis: undefined });

/** A class, as `Operation.createClass` starts it. Each call gives a new one. A name that starts with `#` is private. */
export class ClassValue extends Value {
  declare readonly node: ClassNode;

  /** Sets the class that it extends: another such class, or the name of an error such as `"Error"`. */
  extends(parent: Operand): ClassValue {
    return new ClassValue({ ...this.node, extends: nodeOf(parent) });
  }

  /** Adds the constructor. In a class that extends another it must start with `Operation.invokeSuper`. */
  withConstructor(fn: AnyFn): ClassValue {
    return this.#with({ kind: "constructor", function: bodyOf(fn) });
  }

  /** Adds a field, which starts as `value`. */
  withField(name: string, value?: Operand, options?: MemberOptions): ClassValue {
    const initial = value === undefined ? undefined : nodeOf(value);
    return this.#with({
      kind: "field",
      static: options?.static || undefined,
      key: memberKey(name),
      value: initial,
    });
  }

  /** Adds a method. */
  withMethod(name: string, fn: AnyFn, options?: MemberOptions): ClassValue {
    return this.#withFunction("method", name, fn, options);
  }

  /** Adds a getter. */
  withGetter(name: string, fn: AnyFn, options?: MemberOptions): ClassValue {
    return this.#withFunction("get", name, fn, options);
  }

  /** Adds a setter, whose function takes the value. */
  withSetter(name: string, fn: AnyFn, options?: MemberOptions): ClassValue {
    return this.#withFunction("set", name, fn, options);
  }

  /** Adds lines that run once, when the class is made. */
  withStaticBlock(...lines: Line[]): ClassValue {
    return this.#with({
      kind: "staticBlock",
      function: { kind: "function", parameters: [], body: statementsOf(lines) },
    });
  }

  #withFunction(
    kind: "method" | "get" | "set",
    name: string,
    fn: AnyFn,
    options?: MemberOptions,
  ): ClassValue {
    return this.#with({
      kind,
      static: options?.static || undefined,
      key: memberKey(name),
      function: bodyOf(fn),
    });
  }

  #with(member: ClassMember): ClassValue {
    return new ClassValue({ ...this.node, members: [...this.node.members, member] });
  }
}
