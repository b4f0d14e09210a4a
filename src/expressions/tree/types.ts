// The types that a tree can hold, and how source text writes them.

export type AnyClass<Instance = unknown> = abstract new (...args: never[]) => Instance;

export const SIMPLE_TYPES = ["int", "number", "string", "boolean", "json", "null", "Date"] as const;
export type SimpleType = (typeof SIMPLE_TYPES)[number];

export interface Field {
  name: string;
  type: Type;
  optional?: true;
}

/** A type as the tree holds it. The builder writes a few of these; annotations in source text give the rest. */
export type Type =
  | SimpleType
  | { kind: "array"; of: Type }
  | { kind: "tuple"; items: Type[] }
  | { kind: "record"; of: Type }
  | { kind: "object"; fields: Field[] }
  | { kind: "union"; options: Type[] }
  | { kind: "literal"; value: string | number | boolean }
  | { kind: "class"; class: AnyClass };

export function isNumeric(type: Type): boolean {
  return type === "int" || type === "number";
}

export function elementOf(type: Type): Type | undefined {
  return typeof type === "object" && type.kind === "array" ? type.of : undefined;
}

export function typeOfConstant(value: string | number | boolean | null): SimpleType {
  if (typeof value === "number") return Number.isInteger(value) ? "int" : "number";
  if (typeof value === "string") return "string";
  return value === null ? "null" : "boolean";
}

export function printType(type: Type): string {
  if (typeof type === "string") return type;
  switch (type.kind) {
    case "array":
      return `${printNested(type.of)}[]`;
    case "tuple":
      return `[${type.items.map(printType).join(", ")}]`;
    case "record":
      return `Record<string, ${printType(type.of)}>`;
    case "object":
      return `{ ${type.fields.map(printField).join("; ")} }`;
    case "union":
      return type.options.map(printNested).join(" | ");
    case "literal":
      return JSON.stringify(type.value);
    case "class":
      return type.class.name;
  }
}

function printNested(type: Type): string {
  return typeof type === "object" && type.kind === "union" ? `(${printType(type)})` : printType(type);
}

function printField({ name, type, optional }: Field): string {
  return `${/^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name)}${optional ? "?" : ""}: ${printType(type)}`;
}
