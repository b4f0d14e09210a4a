// The type names that the builder takes, and their conversion to the tree's types.
import { ExpressionError, quote } from "../errors.js";
import { constant, type Expression, isOneOf } from "../tree/nodes.js";
import { type AnyClass, elementOf, isNumeric, type Type } from "../tree/types.js";

interface Scalars {
  int: number;
  number: number;
  string: string;
  boolean: boolean;
  json: unknown;
}

const SCALARS = ["int", "number", "string", "boolean", "json"] as const satisfies (keyof Scalars)[];

/** A type as the builder takes it: `"int"`, `"string[]"`, a class, or `[Class]` for an array of its instances. */
export type DataType =
  keyof Scalars | `${keyof Scalars}${"[]" | "[][]" | "[][][]"}` | AnyClass | readonly [AnyClass];

/** The TypeScript type of a `DataType`'s values. */
export type ValueOf<T> = T extends keyof Scalars
  ? Scalars[T]
  : T extends `${infer Element}[]`
    ? ValueOf<Element>[]
    : T extends AnyClass<infer Instance>
      ? Instance | null
      : T extends readonly [AnyClass<infer Instance>]
        ? Instance[]
        : never;

export function toType(type: DataType | string): Type {
  if (typeof type === "function") return { kind: "class", class: type };
  if (typeof type === "object" && type?.length === 1) return { kind: "array", of: toType(type[0]) };
  if (typeof type === "string" && type.endsWith("[]"))
    return { kind: "array", of: toType(type.slice(0, -2)) };
  if (typeof type === "string" && isOneOf(SCALARS, type)) return type;
  const advice = `Use ${SCALARS.join(", ")}, one of them followed by [], or a class.`;
  throw new ExpressionError("unknown_name", `Unknown type ${quote(String(type))}. ${advice}`);
}

export function initialValue(type: Type): Expression {
  if (elementOf(type)) return { kind: "array", items: [] };
  if (isNumeric(type)) return constant(0);
  return constant(type === "string" ? "" : type === "boolean" ? false : null);
}
