// Reads, writes and calls an object's members by name, without exposing `constructor` or the built-in prototypes.
import { ExpressionError, quote } from "../errors.js";
import type { AnyClass } from "../tree/types.js";

type MemberTable = ReadonlyMap<string, PropertyDescriptor>;

const tables = new WeakMap<object, MemberTable>();

const isRoot = (holder: object | null): boolean =>
  holder === null || holder === Object.prototype || holder === Function.prototype;

/** The members of an object and of its prototypes, the nearest first, without those that every object has. */
export function membersAlong(start: object): MemberTable {
  const known = tables.get(start);
  if (known) return known;
  const table = new Map<string, PropertyDescriptor>();
  for (let holder = start; !isRoot(holder); holder = Object.getPrototypeOf(holder)) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (!table.has(name) && !isHidden(holder, name)) table.set(name, descriptor);
    }
  }
  tables.set(start, table);
  return table;
}

function isHidden(holder: object, name: string): boolean {
  if (name === "constructor" || name === "__proto__") return true;
  return typeof holder === "function" && ["prototype", "caller", "arguments"].includes(name);
}

/** Reaches one object's members by name: its class's methods and accessors, and its own fields. Nothing else. */
export class ClassWrapper<Instance extends object = object> {
  readonly instance: Instance;
  readonly #members: MemberTable;
  readonly #className: string;

  /** @internal Made by `ClassWrapperDescriptor.createWrapper`. */
  constructor(instance: Instance, members: MemberTable, className: string) {
    this.instance = instance;
    this.#members = members;
    this.#className = className;
  }

  /** The names that `invoke` accepts. */
  get methodNames(): string[] {
    return this.#names().filter((name) => typeof this.#find(name)?.value === "function");
  }

  /** Whether the name is a member. False for `constructor` and for whatever comes from `Object.prototype`. */
  has(name: string): boolean {
    return this.#find(name) !== undefined;
  }

  /** Reads a field, a getter or a method. Throws an `ExpressionError` for an unknown or write-only member. */
  get(name: string): unknown {
    const member = this.#require(name);
    if (member.set && !member.get) throw this.#misuse(name, "can only be set");
    return member.get ? member.get.call(this.instance) : member.value;
  }

  /** Writes an existing field or calls a setter. Throws an `ExpressionError` for any other name. */
  set(name: string, value: unknown): void {
    const member = this.#require(name);
    if (member.set) member.set.call(this.instance, value);
    else if (!Object.hasOwn(this.instance, name) || !Reflect.set(this.instance, name, value)) {
      throw this.#misuse(
        name,
        typeof member.value === "function" ? "is a method, and cannot be set" : "is read-only",
      );
    }
  }

  /** Calls a method; omitted arguments take its defaults. Throws an `ExpressionError` if there is no such method. */
  invoke(name: string, ...args: unknown[]): unknown {
    const method: unknown = this.#require(name).value;
    if (typeof method !== "function") throw this.#misuse(name, "is not a method; read it with get");
    return Reflect.apply(method, this.instance, args);
  }

  #find(name: string): PropertyDescriptor | undefined {
    if (typeof name !== "string" || isHidden(this.instance, name)) return undefined;
    return Object.getOwnPropertyDescriptor(this.instance, name) ?? this.#members.get(name);
  }

  #names(): string[] {
    return [...new Set([...Object.keys(this.instance), ...this.#members.keys()])].filter((name) =>
      this.has(name),
    );
  }

  #require(name: string): PropertyDescriptor {
    const member = this.#find(name);
    if (member) return member;
    const known = this.#names().join(", ") || "none";
    const reason = `${this.#className} has no member ${quote(String(name))}. Its members are: ${known}.`;
    throw new ExpressionError("unknown_member", reason);
  }

  #misuse(name: string, problem: string): ExpressionError {
    return new ExpressionError("type_error", `${this.#className}.${name} ${problem}.`);
  }
}

/**
 * Makes `ClassWrapper`s for the instances of one class.
 *
 * @example
 * const wrapper = new ClassWrapperDescriptor(Pager).load().createWrapper(new Pager());
 * wrapper.invoke("send", "disk full");
 */
export class ClassWrapperDescriptor<Instance extends object = object> {
  readonly #class: AnyClass<Instance>;

  constructor(wrapped: AnyClass<Instance>) {
    if (typeof wrapped?.prototype !== "object") throw new TypeError("ClassWrapperDescriptor takes a class");
    this.#class = wrapped;
  }

  /** Reads and caches the class's members. Optional: `createWrapper` does so on first use. */
  load(): this {
    membersAlong(this.#class.prototype);
    return this;
  }

  /** Wraps an instance of the class or of a subclass. Throws a `TypeError` for anything else. */
  createWrapper(instance: Instance): ClassWrapper<Instance> {
    const { name, prototype } = this.#class;
    if (!(instance instanceof this.#class)) throw new TypeError(`createWrapper takes an instance of ${name}`);
    const members = new Map(membersAlong(prototype));
    // An instance of a subclass shows only this class's members, but each as the subclass overrides it.
    const actual = membersAlong(Object.getPrototypeOf(instance));
    for (const [member, descriptor] of members) members.set(member, actual.get(member) ?? descriptor);
    return new ClassWrapper(instance, members, name);
  }
}

/** A wrapper for any object, by its own class; for a class, of its static members. */
export function wrap(instance: object): ClassWrapper {
  const prototype = Object.getPrototypeOf(instance) ?? Object.prototype;
  const name = typeof instance === "function" ? instance.name : prototype.constructor?.name;
  return new ClassWrapper(instance, membersAlong(prototype), name || "This object");
}
