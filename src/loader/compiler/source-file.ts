// Reads one file of a project: turns it into JavaScript, and resolves what it asks for.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf } from "../../model/errors.js";
import type { CompiledModule, Dialect, Target } from "../compiled-module.js";
import { Analysis, type Pattern, type Request } from "./analysis.js";
import type { FieldTypes } from "./metadata.js";
import type { Resolver } from "./resolver.js";
import { isTypeScript, type Settings } from "./settings.js";
import { parse } from "./syntax.js";
import { type Code, findDecorators, SourceError, transpile } from "./transpile.js";

export interface Tools {
  dialect: Dialect;
  settings: Settings;
  fieldTypes: FieldTypes;
  resolver: Pick<Resolver, "resolve">;
  read(file: string): string;
}

export interface Dependency extends Request {
  specifier: string;
  /** Where `import` leads, if it is used and the module is found. */
  imported?: Target;
  /** The same for `require`. */
  required?: Target;
}

/** Gives the specifiers that fit a pattern, of the files in the folder that its prefix names. */
function expand({ prefix, suffix }: Pattern, importer: string): string[] {
  const folder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
  const ending = suffix.endsWith(".json") ? /\.json$/ : /(?<!\.(test|spec|d))\.[cm]?[jt]sx?$/;
  try {
    return readdirSync(join(dirname(importer), folder))
      .filter((name) => ending.test(name) && (folder + name).startsWith(prefix))
      .map((name) => folder + name);
  } catch {
    return [];
  }
}

export class SourceFile {
  readonly path: string;
  format: CompiledModule["format"] = "commonjs";
  output: Code = { code: "" };
  /** JSON has none, and neither has a file with an error. */
  analysis: Analysis | undefined;
  error: CompiledModule["error"];
  readonly dependencies: Dependency[] = [];
  hasStandardDecorators = false;
  /** Whether it is an ES module in JavaScript, by its name or its package's `type`. */
  isNativeModule = false;
  /** Whether its own toolchain makes CommonJS of it, and so takes `__esModule` to mark a default export. */
  readonly isInCommonJsPackage: boolean;

  constructor(path: string, tools: Tools) {
    this.path = path;
    const type = tools.settings.moduleType(path);
    this.isInCommonJsPackage = type === "commonjs";
    try {
      // A comment stays valid behind what is put before it.
      this.output = { code: tools.read(path).replace(/^#!/, "//") };
      if (path.endsWith(".json")) {
        this.format = "json";
        JSON.parse(this.output.code);
        return;
      }
      const analysis = this.#analyseAsItIs() ?? this.#analyseTranspiled(tools);
      this.analysis = analysis;
      this.isNativeModule = type === "module" && !this.output.map && !analysis.assignsExports;
      if (analysis.hasModuleSyntax || this.isNativeModule) this.format = "module";
      this.#resolveAll(analysis, tools);
    } catch (error) {
      const place = error instanceof SourceError ? `${path}:${error.place}` : path;
      this.error = { message: messageOf(error), place };
    }
  }

  /** Whether Node needs the compiler's help to run it. */
  get isCompiled(): boolean {
    return this.output.map !== undefined || (this.format === "module" && !this.isNativeModule);
  }

  #analyseAsItIs(): Analysis | undefined {
    if (isTypeScript(this.path)) return undefined;
    try {
      const analysis = new Analysis(parse(this.output.code));
      return analysis.hasUsing ? undefined : analysis;
    } catch {
      // It may have JSX or decorators.
      return undefined;
    }
  }

  #analyseTranspiled({ settings, dialect, fieldTypes, resolver }: Tools): Analysis {
    const { path, output } = this;
    const options = settings.tsconfig(path)?.options;
    const isAlwaysLegacy = !options || options.experimentalDecorators || dialect.hasLegacyDecorators;
    const decorators = isAlwaysLegacy ? undefined : findDecorators(path, output.code);
    this.hasStandardDecorators = decorators === "other";
    const isLegacy = isAlwaysLegacy || decorators === "parameter";
    const keepsNull = options?.strictNullChecks ?? options?.strict ?? false;
    const source = isLegacy ? fieldTypes.spellOut(path, output.code, keepsNull) : output.code;
    const analyse = (changes = {}): Analysis => {
      this.output = transpile(path, source, { ...options, ...changes }, isLegacy);
      return new Analysis(parse(this.output.code));
    };
    const analysis = analyse();
    // An import that is kept verbatim may be of types alone, which are nowhere at run time.
    const leadsNowhere = ([specifier, { isStatic }]: [string, Request]): boolean =>
      isStatic === true && !resolver.resolve(specifier, path, "import", true);
    const mayHaveKeptTypes = options?.verbatimModuleSyntax && [...analysis.requests].some(leadsNowhere);
    return mayHaveKeptTypes ? analyse({ verbatimModuleSyntax: false }) : analysis;
  }

  #resolveAll({ requests, patterns }: Analysis, { resolver }: Tools): void {
    const all = new Map(requests);
    for (const pattern of patterns) {
      const use = pattern.isRequired ? { isRequired: true } : { isDynamic: true, isWhole: true };
      for (const specifier of expand(pattern, this.path))
        if (!all.has(specifier))
          all.set(specifier, { place: "1:1", names: new Set(), namespaces: [], ...use });
    }
    for (const [specifier, request] of all) {
      const resolve = (condition: "import" | "require"): Target | undefined =>
        resolver.resolve(specifier, this.path, condition, this.isCompiled);
      // A package may have a build for each system. All of an application must get the same one.
      const condition = this.isInCommonJsPackage && this.format === "module" ? "require" : "import";
      this.dependencies.push({
        ...request,
        specifier,
        imported: request.isStatic || request.isDynamic ? resolve(condition) : undefined,
        required: request.isRequired ? resolve("require") : undefined,
      });
    }
  }
}
