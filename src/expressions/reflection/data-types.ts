// Finds the builder's type name for a sample value or a zod schema. A type that it has no name for is `json`.
import type { z } from "zod";
import { isObject, isRecord } from "../sandbox/values.js";
import { typeOfConstant } from "../tree/types.js";

export function typeOfSample(value: unknown): string {
  if (typeof value === "string" || typeof value === "number" || typeof value === "boolean")
    return typeOfConstant(value);
  if (Array.isArray(value)) return `${common(value.map(typeOfSample))}[]`;
  return isObject(value) && !isRecord(value) ? value.constructor.name : "json";
}

function common(types: string[]): string {
  const distinct = new Set(types);
  if (distinct.has("number")) distinct.delete("int");
  const [only, other] = distinct;
  return only === undefined || other ? "json" : only;
}

/** The schema inside `optional()`, `nullable()`, `default()` and the like. */
export function unwrapSchema(schema: z.core.$ZodType): z.core.$ZodTypes {
  const known = schema as z.core.$ZodTypes;
  const { def } = known._zod;
  if ("innerType" in def) return unwrapSchema(def.innerType);
  if (def.type === "pipe") return unwrapSchema(def.out);
  return def.type === "lazy" ? unwrapSchema(def.getter()) : known;
}

export function typeOfSchema(schema: z.core.$ZodType): string {
  const inner = unwrapSchema(schema);
  const { def } = inner._zod;
  switch (def.type) {
    case "number":
      return "isInt" in inner && inner.isInt ? "int" : "number";
    case "string":
    case "boolean":
      return def.type;
    case "date":
      return "Date";
    case "array":
      return `${typeOfSchema(def.element)}[]`;
    case "enum":
    case "literal":
      return common([...(inner._zod.values ?? [])].map(typeOfSample));
    default:
      return "json";
  }
}
