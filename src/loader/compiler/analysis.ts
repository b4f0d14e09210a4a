// Reads from a module's JavaScript what it imports, exports and expects of its surroundings.
import type { CallExpression, Identifier, Node, Program, Statement, StringLiteral } from "@babel/types";
import { type Edit, replace, walk } from "./syntax.js";

/** What CommonJS gives a module, and what TypeScript therefore often uses beside `import`. */
const SCOPE_NAMES = new Set(["require", "module", "exports", "__dirname", "__filename"]);

/** All that a module does with one specifier. */
export interface Request {
  /** `line:column` */
  place: string;
  /** By a declaration, such as `import` or `export … from`. */
  isStatic?: boolean;
  isDynamic?: boolean;
  isRequired?: boolean;
  hasAttributes?: boolean;
  /** By `export *`. */
  isReexported?: boolean;
  /** Whether it takes all exports, other than by an `import * as`. */
  isWhole?: boolean;
  names: Set<string>;
  /** Each `* as name` of an `import`. */
  namespaces: { node: Node; name: string }[];
}

/** A specifier such as `./locales/${name}.js`: what stands before its first variable, and after its last. */
export interface Pattern {
  prefix: string;
  suffix: string;
  isRequired: boolean;
}

const nameOf = (node: Identifier | StringLiteral): string => ("name" in node ? node.name : node.value);

function identifiersIn(pattern: Node | null | undefined): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ObjectPattern":
      return pattern.properties.flatMap((each) => identifiersIn("value" in each ? each.value : each));
    case "ArrayPattern":
      return pattern.elements.flatMap(identifiersIn);
    case "AssignmentPattern":
      return identifiersIn(pattern.left);
    case "RestElement":
      return identifiersIn(pattern.argument);
    default:
      return [];
  }
}

function declaredBy(node: Node | null | undefined): string[] {
  switch (node?.type) {
    case "VariableDeclaration":
      return node.declarations.flatMap(({ id }) => identifiersIn(id));
    case "FunctionDeclaration":
    case "ClassDeclaration":
      return identifiersIn(node.id);
    case "ImportDeclaration":
      return node.specifiers.map(({ local }) => local.name);
    case "ExportNamedDeclaration":
    case "ExportDefaultDeclaration":
      return declaredBy(node.declaration);
    default:
      return [];
  }
}

/** Whether it is `exports`, `module.exports`, or a field of either. */
function isExports(node: Node): boolean {
  if (node.type !== "MemberExpression") return node.type === "Identifier" && node.name === "exports";
  const { object, property } = node;
  const isModule = object.type === "Identifier" && object.name === "module";
  return isModule ? isExports(property) : isExports(object);
}

/** Whether it is `createRequire(import.meta.url)`. A compiler may have put an underscore before the name. */
function makesOwnRequire(node: Node | null | undefined): boolean {
  if (node?.type !== "CallExpression" || node.callee.type !== "Identifier") return false;
  const [argument] = node.arguments;
  if (argument?.type !== "MemberExpression" || argument.object.type !== "MetaProperty") return false;
  return (
    /^_*createRequire$/.test(node.callee.name) &&
    /^(url|filename)$/.test(identifiersIn(argument.property).join())
  );
}

export class Analysis {
  readonly program: Program;
  readonly requests = new Map<string, Request>();
  readonly patterns: Pattern[] = [];
  /** The names that it exports, other than by `export *`. */
  readonly names: string[] = [];
  /** Each `import.meta`. */
  readonly metas: Node[] = [];
  /** Each `import()`. */
  readonly importCalls: Node[] = [];
  /** Turns each `createRequire(import.meta.url)` into the module's own `require`. */
  readonly edits: Edit[] = [];
  hasModuleSyntax = false;
  hasTopLevelAwait = false;
  hasUsing = false;
  /** Whether an export may change after the module has run. */
  hasMutableExport = false;
  hasComputedRequire = false;
  assignsExports = false;
  readonly #declared: Set<string>;
  /** `__require` is esbuild's name for it. */
  readonly #requireNames = new Set(["require", "__require"]);
  readonly #used = new Set<string>();
  /** Scope names that it tests with `typeof`, or binds somewhere. */
  readonly #doubtful = new Set<string>();

  constructor(program: Program) {
    this.program = program;
    this.#declared = new Set(program.body.flatMap(declaredBy));
    for (const statement of program.body) this.#readStatement(statement);
    walk(program, (node, isTopLevel) => this.#readNode(node, isTopLevel));
    if (this.#declared.has("exports") || this.#declared.has("module")) this.assignsExports = false;
    // A bundler's stand-in tests for `require`, but only to throw if there is none.
    if (this.#declared.has("__require")) this.#doubtful.delete("require");
    this.hasModuleSyntax ||= this.hasTopLevelAwait || this.metas.length > 0;
  }

  /** The names from CommonJS that it uses. If `isStrict`, only those that it surely cannot do without. */
  scopeNames(isStrict: boolean): string[] {
    return [...this.#used].filter(
      (name) => !this.#declared.has(name) && !(isStrict && this.#doubtful.has(name)),
    );
  }

  #request(specifier: string, { loc }: Node): Request {
    const place = `${loc?.start.line}:${(loc?.start.column ?? 0) + 1}`;
    const request = this.requests.get(specifier) ?? { place, names: new Set(), namespaces: [] };
    this.requests.set(specifier, request);
    return request;
  }

  #readStatement(node: Statement): void {
    if (!/^(Import|Export)/.test(node.type)) return;
    this.hasModuleSyntax = true;
    if (node.type === "ExportDefaultDeclaration") this.names.push("default");
    if (node.type === "ExportNamedDeclaration") {
      const { declaration, specifiers, source } = node;
      this.names.push(...declaredBy(declaration), ...specifiers.map(({ exported }) => nameOf(exported)));
      const isVariable = declaration?.type === "VariableDeclaration" && declaration.kind !== "const";
      if (isVariable || (!source && specifiers.length > 0)) this.hasMutableExport = true;
    }
    if (!("source" in node) || !node.source) return;
    const request = this.#request(node.source.value, node);
    request.isStatic = true;
    request.hasAttributes ||= Boolean(node.attributes?.length);
    if (node.type === "ExportAllDeclaration") Object.assign(request, { isReexported: true, isWhole: true });
    for (const specifier of ("specifiers" in node && node.specifiers) || []) {
      if (specifier.type === "ImportSpecifier") request.names.add(nameOf(specifier.imported));
      else if (specifier.type === "ExportSpecifier") request.names.add(nameOf(specifier.local));
      else if (specifier.type.endsWith("DefaultSpecifier")) request.names.add("default");
      else if (specifier.type === "ImportNamespaceSpecifier")
        request.namespaces.push({ node: specifier, name: specifier.local.name });
      else request.isWhole = true;
    }
  }

  #readNode(node: Node, isTopLevel: boolean): void {
    if ("params" in node) this.#doubt(node.params.flatMap(identifiersIn));
    switch (node.type) {
      case "Identifier":
        if (SCOPE_NAMES.has(node.name)) this.#used.add(node.name);
        break;
      case "UnaryExpression":
        if (node.operator === "typeof") this.#doubt(identifiersIn(node.argument));
        break;
      case "VariableDeclaration":
        this.#doubt(declaredBy(node));
        this.hasUsing ||= node.kind.endsWith("using");
        break;
      case "VariableDeclarator":
        if (node.id.type === "Identifier" && makesOwnRequire(node.init)) this.#requireNames.add(node.id.name);
        break;
      case "AwaitExpression":
        this.hasTopLevelAwait ||= isTopLevel;
        break;
      case "ForOfStatement":
        this.hasTopLevelAwait ||= isTopLevel && node.await;
        break;
      case "AssignmentExpression":
        if (node.left.type !== "MemberExpression" || !isExports(node.left)) break;
        if (isTopLevel) this.assignsExports = true;
        else this.hasMutableExport = true;
        break;
      case "MetaProperty":
        if (node.meta.name === "import") this.metas.push(node);
        break;
      case "ImportExpression":
        this.importCalls.push(node);
        this.#readSpecifier(node.source, false);
        break;
      case "CallExpression":
        this.#readCall(node);
    }
  }

  #doubt(names: string[]): void {
    for (const name of names) if (SCOPE_NAMES.has(name)) this.#doubtful.add(name);
  }

  #readCall(call: CallExpression): void {
    const { callee } = call;
    const [argument] = call.arguments;
    if (makesOwnRequire(call)) this.edits.push(replace(call, "__stepwell.require"));
    const isRequire =
      callee.type === "Identifier" ? this.#requireNames.has(callee.name) : makesOwnRequire(callee);
    if (isRequire && argument) this.#readSpecifier(argument, true);
  }

  #readSpecifier(node: Node, isRequired: boolean): void {
    const parts =
      node.type === "TemplateLiteral" ? node.quasis.map(({ value }) => value.cooked ?? "") : undefined;
    const [prefix, ...rest] = node.type === "StringLiteral" ? [node.value] : (parts ?? []);
    if (prefix !== undefined && rest.length === 0) {
      const use = isRequired ? { isRequired } : { isDynamic: true, isWhole: true };
      Object.assign(this.#request(prefix, node), use);
      return;
    }
    this.hasComputedRequire ||= isRequired;
    if (prefix?.startsWith(".")) this.patterns.push({ prefix, suffix: rest.at(-1) ?? "", isRequired });
  }
}
