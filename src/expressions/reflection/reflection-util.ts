import { type DataType, toType } from "../builder/type-names.js";
import { ExpressionError, quote } from "../errors.js";
import { type AnyClass, printType } from "../tree/types.js";
import { membersAlong } from "./class-wrapper.js";

/** A method that `ReflectionUtil.getMethod` found. */
export interface MethodInfo {
  readonly name: string;
  readonly isStatic: boolean;
  /** How many parameters come before the first with a default. */
  readonly parameterCount: number;
  /** Calls the method on `instance`, which a static method ignores. */
  invoke(instance: unknown, ...args: unknown[]): unknown;
}

/** A class's constructor, from `ReflectionUtil.getConstructor`. */
export interface ConstructorInfo<Instance> {
  readonly name: string;
  readonly parameterCount: number;
  /** Makes an instance, as `new` does. */
  invoke(...args: unknown[]): Instance;
}

/** Looks up a class's methods and constructor, and prints type names. */
export const ReflectionUtil = {
  /** A type as source text writes it. */
  typeToString: (type: DataType): string => printType(toType(type)),

  /** Finds an own or inherited method, or else a static one. Throws an `ExpressionError` if there is none. */
  getMethod(type: AnyClass, name: string): MethodInfo {
    const ofInstances: unknown = membersAlong(type.prototype).get(name)?.value;
    const isStatic = typeof ofInstances !== "function";
    const method: unknown = isStatic ? membersAlong(type).get(name)?.value : ofInstances;
    if (typeof method !== "function")
      throw new ExpressionError("unknown_member", `${type.name} has no method ${quote(name)}.`);
    const invoke = (instance: unknown, ...args: unknown[]): unknown =>
      Reflect.apply(method, isStatic ? type : instance, args);
    return { name, isStatic, parameterCount: method.length, invoke };
  },

  /** Describes a class's constructor. Throws an `ExpressionError` if `type` is not a class. */
  getConstructor<Instance>(type: AnyClass<Instance>): ConstructorInfo<Instance> {
    if (typeof type?.prototype !== "object")
      throw new ExpressionError("type_error", "getConstructor takes a class.");
    return {
      name: type.name,
      parameterCount: type.length,
      invoke: (...args) => Reflect.construct(type, args),
    };
  },
};
