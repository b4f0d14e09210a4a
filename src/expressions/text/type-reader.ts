import type * as Babel from "@babel/types";
import { ExpressionError, quote } from "../errors.js";
import { isOneOf } from "../tree/nodes.js";
import { type Field, SIMPLE_TYPES, type Type } from "../tree/types.js";
import { startOf } from "./syntax.js";

type Declaration = Babel.TSTypeAliasDeclaration | Babel.TSInterfaceDeclaration | Babel.TSEnumDeclaration;
type Annotation = Babel.TypeAnnotation | Babel.TSTypeAnnotation | Babel.Noop | null | undefined;

// A type's size is limited because aliases are expanded where they are used, and each can double the one before.
const MAX_TYPE_NODES = 50_000;
const MAX_TYPE_DEPTH = 100;
const UTILITY_TYPES = [
  "Partial",
  "Required",
  "Pick",
  "Omit",
  "Exclude",
  "Extract",
  "NonNullable",
  "ReturnType",
];

/**
 * Converts TypeScript annotations to `Type`s. One that a `Type` cannot express becomes `json`, which accepts anything.
 */
export class TypeReader {
  readonly #declared = new Map<string, Declaration>();
  readonly #expanding = new Set<string>();
  #nodes = 0;
  #depth = 0;
  /** Set while reading the types that input is checked by, where a misspelt one must not pass for `json`. */
  strict = false;

  /** Registers the aliases, interfaces and enums among the statements, so that annotations can name them. */
  declareAll(statements: (Babel.Node | null | undefined)[]): void {
    for (const node of statements) {
      if (node?.type === "ExportNamedDeclaration") this.declareAll([node.declaration]);
      if (node?.type === "TSTypeAliasDeclaration" || node?.type === "TSInterfaceDeclaration") {
        this.#declared.set(node.id.name, node);
      }
      // A declared enum was accepted, and unknown, before there were enums.
      if (node?.type === "TSEnumDeclaration" && !node.declare) this.#declared.set(node.id.name, node);
    }
  }

  /** The type of a `: Type` annotation, or undefined if there is none. */
  annotation(node: Annotation): Type | undefined {
    return node?.type === "TSTypeAnnotation" ? this.read(node.typeAnnotation) : undefined;
  }

  /** The annotated type of a name or a destructuring pattern, if it has one. */
  annotationOf(node: Babel.Node): Type | undefined {
    const annotated =
      node.type === "Identifier" || node.type === "ArrayPattern" || node.type === "ObjectPattern";
    return annotated ? this.annotation(node.typeAnnotation) : undefined;
  }

  /** Converts a type; a missing one is `json`. Throws `too_large` past the limits on size and depth. */
  read(node: Babel.TSType | undefined): Type {
    if (!node) return "json";
    if (++this.#nodes > MAX_TYPE_NODES || ++this.#depth > MAX_TYPE_DEPTH) {
      throw new ExpressionError(
        "too_large",
        "This type is too large. Write `unknown` for a part of it.",
        startOf(node),
      );
    }
    const type = this.#convert(node);
    this.#depth--;
    return type;
  }

  #convert(node: Babel.TSType): Type {
    switch (node.type) {
      case "TSNumberKeyword":
        return "number";
      case "TSStringKeyword":
        return "string";
      case "TSBooleanKeyword":
        return "boolean";
      case "TSNullKeyword":
      case "TSUndefinedKeyword":
        return "null";
      case "TSParenthesizedType":
        return this.read(node.typeAnnotation);
      case "TSTypeOperator":
        return node.operator === "readonly" ? this.read(node.typeAnnotation) : "json";
      case "TSArrayType":
        return { kind: "array", of: this.read(node.elementType) };
      case "TSUnionType":
        return { kind: "union", options: node.types.map((option) => this.read(option)) };
      case "TSTupleType":
        return this.#tuple(node);
      case "TSLiteralType":
        return literal(node.literal);
      case "TSTypeLiteral":
        return this.#object(node.members, []);
      case "TSTypeReference":
        return node.typeName.type === "Identifier"
          ? this.#named(node.typeName, node.typeParameters?.params)
          : "json";
      default:
        return "json";
    }
  }

  #tuple({ elementTypes }: Babel.TSTupleType): Type {
    const items: Type[] = [];
    for (const item of elementTypes) {
      const open = item.type === "TSNamedTupleMember" ? item.optional : item.type === "TSOptionalType";
      if (open || item.type === "TSRestType") return { kind: "array", of: "json" };
      items.push(this.read(item.type === "TSNamedTupleMember" ? item.elementType : item));
    }
    return { kind: "tuple", items };
  }

  #object(members: Babel.TSTypeElement[], inherited: Field[]): Type {
    const [first] = members;
    if (members.length === 1 && first?.type === "TSIndexSignature") {
      return { kind: "record", of: this.annotation(first.typeAnnotation) ?? "json" };
    }
    const fields = new Map(inherited.map((field) => [field.name, field]));
    for (const member of members) {
      if (member.type !== "TSPropertySignature" || member.computed) continue;
      const { key } = member;
      const name = key.type === "Identifier" ? key.name : "value" in key ? String(key.value) : "";
      const type = this.annotation(member.typeAnnotation) ?? "json";
      fields.set(name, member.optional ? { name, type, optional: true } : { name, type });
    }
    return { kind: "object", fields: [...fields.values()] };
  }

  #named(node: Babel.Identifier, [first, second]: Babel.TSType[] = []): Type {
    const { name } = node;
    const declaration = this.#declared.get(name);
    if (declaration?.type === "TSEnumDeclaration") return this.#enum(declaration);
    if (declaration)
      return this.#expanding.has(name) || declaration.typeParameters ? "json" : this.#expand(declaration);
    if (isOneOf(SIMPLE_TYPES, name)) return name;
    if (name === "Array" || name === "ReadonlyArray") return { kind: "array", of: this.read(first) };
    if (name === "Record") return { kind: "record", of: this.read(second) };
    if (name === "Promise" || name === "Readonly") return this.read(first);
    if (!this.strict || UTILITY_TYPES.includes(name)) return "json";
    const advice =
      "Declare it in this file, or use string, number, int, boolean, Date, json, an array or an object type.";
    throw new ExpressionError("unknown_name", `Unknown type ${quote(name)}. ${advice}`, startOf(node));
  }

  #enum({ members }: Babel.TSEnumDeclaration): Type {
    this.#nodes += members.length;
    let next = 0;
    const options = members.map(({ initializer }): Type => {
      const isLiteral = initializer?.type === "StringLiteral" || initializer?.type === "NumericLiteral";
      if (initializer && !isLiteral) return "json";
      const value = isLiteral ? initializer.value : next;
      next = Number(value) + 1;
      return { kind: "literal", value };
    });
    if (options.includes("json")) return "json";
    return options.length > 1 ? { kind: "union", options } : (options[0] ?? "json");
  }

  #expand(node: Exclude<Declaration, Babel.TSEnumDeclaration>): Type {
    this.#expanding.add(node.id.name);
    const type =
      node.type === "TSTypeAliasDeclaration" ? this.read(node.typeAnnotation) : this.#interface(node);
    this.#expanding.delete(node.id.name);
    return type;
  }

  #interface(node: Babel.TSInterfaceDeclaration): Type {
    const inherited = (node.extends ?? []).flatMap(({ expression, loc }) => {
      const base = this.read({ type: "TSTypeReference", typeName: expression, loc });
      return typeof base === "object" && base.kind === "object" ? base.fields : [];
    });
    return this.#object(node.body.body, inherited);
  }
}

function literal(node: Babel.TSLiteralType["literal"]): Type {
  if (node.type === "UnaryExpression" && node.argument.type === "NumericLiteral") {
    return { kind: "literal", value: 0 - node.argument.value };
  }
  const plain =
    node.type === "StringLiteral" || node.type === "NumericLiteral" || node.type === "BooleanLiteral";
  return plain ? { kind: "literal", value: node.value } : "json";
}
