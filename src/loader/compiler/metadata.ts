// tsc gives a decorated field `String` or `Number` as its type if that is an enum or an alias of one, and ORMs choose a
// column's type by it. swc sees one file at a time and cannot. So such types are spelt out before it compiles.
import type { Node, Program, TSEnumMember } from "@babel/types";
import { isTypeScript } from "./settings.js";
import { applyEdits, type Edit, replace, walk } from "./syntax.js";
import { mayHaveDecorators, parseSource } from "./transpile.js";

type Primitive = "string" | "number" | "boolean";

const PRIMITIVES: Record<string, Primitive> = {
  TSStringKeyword: "string",
  StringLiteral: "string",
  TemplateLiteral: "string",
  TSNumberKeyword: "number",
  NumericLiteral: "number",
  UnaryExpression: "number",
  TSBooleanKeyword: "boolean",
  BooleanLiteral: "boolean",
};

/** Where a type stands, and the names that were followed to get there. */
interface Place {
  file: string;
  keepsNull: boolean;
  followed: string[];
}

export interface TypeSources {
  read(file: string): string;
  resolve(specifier: string, importer: string): string | undefined;
}

const common = (types: (Primitive | undefined)[]): Primitive | undefined =>
  types.every((type) => type === types[0]) ? types[0] : undefined;

const nameOf = (node: Node): unknown => Reflect.get(node, "name") ?? Reflect.get(node, "value");

const ofMember = ({ initializer }: TSEnumMember): Primitive =>
  PRIMITIVES[initializer?.type ?? ""] ?? "number";

export class FieldTypes {
  readonly #sources: TypeSources;
  readonly #programs = new Map<string, Program | undefined>();

  constructor(sources: TypeSources) {
    this.#sources = sources;
  }

  /** Gives the source with the types of its decorated fields spelt out. `keepsNull` is `strictNullChecks`. */
  spellOut(file: string, source: string, keepsNull: boolean): string {
    const program = mayHaveDecorators(source) ? this.#programOf(file) : undefined;
    if (!program) return source;
    const edits: Edit[] = [];
    walk(program, (node) => {
      if (node.type !== "ClassProperty" || !node.decorators?.length) return;
      const type = node.typeAnnotation?.type === "TSTypeAnnotation" && node.typeAnnotation.typeAnnotation;
      const primitive = type && this.#ofType(type, { file, keepsNull, followed: [] });
      if (!type || !primitive) return;
      const lineBreaks = source.slice(type.start ?? 0, type.end ?? 0).replace(/[^\n]/g, "");
      edits.push(replace(type, lineBreaks + primitive));
    });
    return applyEdits(source, edits);
  }

  #programOf(file: string): Program | undefined {
    try {
      if (!this.#programs.has(file) && isTypeScript(file))
        this.#programs.set(file, parseSource(file, this.#sources.read(file)));
    } catch {
      this.#programs.set(file, undefined);
    }
    return this.#programs.get(file);
  }

  #ofType(type: Node, place: Place): Primitive | undefined {
    switch (type.type) {
      case "TSLiteralType":
        return PRIMITIVES[type.literal.type];
      case "TSParenthesizedType":
        return this.#ofType(type.typeAnnotation, place);
      case "TSUnionType": {
        const parts = type.types.filter(
          (each) => place.keepsNull || !/^TS(Null|Undefined)Keyword$/.test(each.type),
        );
        return common(parts.map((each) => this.#ofType(each, place)));
      }
      case "TSTypeReference":
        return type.typeName.type === "Identifier" ? this.#ofName(type.typeName.name, place) : undefined;
      default:
        return PRIMITIVES[type.type];
    }
  }

  /** Looks a name up among what the file declares, imports and passes on. */
  #ofName(name: unknown, outer: Place): Primitive | undefined {
    const key = `${outer.file} ${name}`;
    if (outer.followed.includes(key)) return undefined;
    const place = { ...outer, followed: [...outer.followed, key] };
    const inModule = (specifier: string, exported: unknown): Primitive | undefined => {
      const file = this.#sources.resolve(specifier, place.file);
      return file === undefined ? undefined : this.#ofName(exported, { ...place, file });
    };
    const body = this.#programOf(place.file)?.body ?? [];
    for (const statement of body) {
      const node = ("declaration" in statement && statement.declaration) || statement;
      if ("id" in node && node.id && nameOf(node.id) === name) {
        if (node.type === "TSEnumDeclaration") return common(node.members.map(ofMember));
        return node.type === "TSTypeAliasDeclaration" ? this.#ofType(node.typeAnnotation, place) : undefined;
      }
      if (!("specifiers" in node) || !node.source) continue;
      for (const each of node.specifiers ?? []) {
        if (each.type === "ImportSpecifier" && each.local.name === name)
          return inModule(node.source.value, nameOf(each.imported));
        if (each.type === "ExportSpecifier" && nameOf(each.exported) === name)
          return inModule(node.source.value, each.local.name);
      }
    }
    // What a file passes on is not in its own scope.
    if (outer.followed.at(-1)?.startsWith(`${outer.file} `) !== false) return undefined;
    const stars = body.flatMap((each) => (each.type === "ExportAllDeclaration" ? each.source.value : []));
    return stars.reduce<Primitive | undefined>(
      (found, specifier) => found ?? inModule(specifier, name),
      undefined,
    );
  }
}
