// Compiles files, with all that they import, into a snapshot.
import {
  type CompiledModule,
  type Dialect,
  type Findings,
  moduleUrl,
  originalPlace,
  type PreludeStep,
  type Target,
} from "../compiled-module.js";
import { emitCommonJs, emitModule, SELF } from "./emit.js";
import { Graph, type GraphTools } from "./graph.js";
import { type Link, link, linkForEffect } from "./linker.js";
import { FieldTypes } from "./metadata.js";
import { PackageModules } from "./package-modules.js";
import { Packages } from "./packages.js";
import { type Condition, candidatesFor, Resolver } from "./resolver.js";
import { Settings } from "./settings.js";
import type { SourceFile } from "./source-file.js";

/** Where the compiler gets sources, and leaves its work. */
export interface CompilerHost {
  id: string;
  dialect: Dialect;
  processStart: number;
  read(file: string): string;
  compiled(file: string): CompiledModule | undefined;
  addAdapter(url: string, source: string): void;
}

export class Compiler {
  #hasStandardDecorators = false;
  readonly #missing: string[] = [];
  readonly #requiredModules = new Set<string>();
  readonly #host: CompilerHost;
  readonly #settings: Settings;
  readonly #resolver: Resolver;
  readonly #tools: GraphTools;

  constructor(host: CompilerHost) {
    this.#host = host;
    const settings = new Settings(host.read);
    this.#settings = settings;
    this.#resolver = new Resolver(settings, host.dialect);
    const packages = new Packages(settings);
    const resolve: Resolver["resolve"] = (...request) => {
      const target = this.#resolver.resolve(...request);
      return target && packages.isUndeclaredModule(target) ? { ...target, kind: "project" } : target;
    };
    const fieldTypes = new FieldTypes({
      read: host.read,
      resolve: (specifier, importer) => this.#resolver.resolve(specifier, importer, "import", true)?.path,
    });
    const packageModules = new PackageModules(packages, this.#resolver);
    this.#tools = { ...host, settings, packages, packageModules, fieldTypes, resolver: { resolve } };
  }

  get findings(): Findings {
    return {
      warnings: this.#settings.warnings,
      missing: this.#missing,
      requiredModules: [...this.#requiredModules],
      hasOtherZod: this.#resolver.hasOtherZod,
      hasStandardDecorators: this.#hasStandardDecorators,
    };
  }

  /** Compiles the entries, and whatever they lead to that the host lacks. */
  compile(entries: readonly string[], areRequired = false): Map<string, CompiledModule> {
    const graph = new Graph(entries, areRequired, this.#tools);
    const files = [...graph.files.values()];
    const links = new Map(files.map((file) => [file, this.#linkAll(graph, file)]));
    const notPlain = graph.findNotPlain(
      (file) =>
        file.isCompiled ||
        file.error !== undefined ||
        (file.format === "module" && file.analysis?.scopeNames(true).length !== 0) ||
        [...(links.get(file)?.values() ?? [])].some(({ isNative }) => !isNative),
    );
    this.#hasStandardDecorators ||= files.some((file) => file.hasStandardDecorators);
    return new Map(
      files.map((file) => [
        file.path,
        this.#emit(graph, file, links.get(file) ?? new Map(), !notPlain.has(file)),
      ]),
    );
  }

  /** Resolves a specifier that was computed as the code ran. */
  resolve(specifier: string, importer: string, condition: Condition): Target | undefined {
    const isCompiled = this.#host.compiled(importer)?.map !== undefined;
    const target = this.#tools.resolver.resolve(specifier, importer, condition, isCompiled);
    return target && condition === "require" ? this.#forRequire(target) : target;
  }

  /** Gives the URL for a computed `import()` of a target, which must be compiled if it is the project's. */
  linkWhole(target: Target): string {
    const use = { names: new Set<string>(), namespaces: [], isWhole: true, isDynamic: true };
    const importer = { isCompiled: true, isInCommonJsPackage: false };
    return this.#keep(link(new Graph([], false, this.#tools), this.#host.id, importer, use, target)).url;
  }

  /** Node's `require` passes the hooks by, so a package that needs their help is compiled like a project's file. */
  #forRequire(target: Target): Target {
    return this.#tools.packageModules.needsHelp(target) ? { ...target, kind: "project" } : target;
  }

  #keep(link: Link): Link {
    if (link.adapter !== undefined) this.#host.addAdapter(link.url, link.adapter);
    return link;
  }

  #linkAll(graph: Graph, file: SourceFile): Map<string, Link> {
    const links = new Map<string, Link>();
    for (const dependency of file.dependencies) {
      const { specifier, imported, required, isDynamic } = dependency;
      if (imported && (isDynamic || !graph.isLowered(file)))
        links.set(specifier, this.#keep(link(graph, this.#host.id, file, dependency, imported)));
      if (!imported && !required && specifier.startsWith("."))
        this.#missing.push(...candidatesFor(specifier, file.path));
    }
    return links;
  }

  #preludeOf(graph: Graph, file: SourceFile, links: Map<string, Link>): PreludeStep[] {
    const imports = file.dependencies.filter(({ isStatic }) => isStatic);
    // JavaScript that Node runs as it is keeps Node's order.
    if (!graph.needsCompiler(file)) return [];
    const last = imports.findLastIndex(({ imported }) => graph.holdsUp(imported));
    return imports.slice(0, last + 1).flatMap(({ specifier, imported }): PreludeStep | [] => {
      if (graph.isLowered(file) && imported?.kind === "package" && graph.holdsUp(imported))
        return { preload: imported.path };
      if (graph.isWaiting(imported))
        return { file: imported.path, isInCycle: graph.leadsTo(imported.path, file) };
      if (graph.isLowered(file)) return { required: specifier };
      const url = links.get(specifier)?.url;
      return url === undefined ? [] : { url: this.#keep(linkForEffect(this.#host.id, url)).url };
    });
  }

  #emit(graph: Graph, file: SourceFile, links: Map<string, Link>, isPlain: boolean): CompiledModule {
    const { path, analysis, error, dependencies } = file;
    const { id } = this.#host;
    const target = { kind: "project", path, isStandard: true } as const;
    const format = graph.formatOf(target);
    const edits = [...links.values()].flatMap((each) => each.edits);
    const { code, map } =
      !analysis || error
        ? file.output
        : format === "module"
          ? emitModule(graph, id, file, analysis, edits)
          : emitCommonJs(graph, file, analysis);
    const requires = dependencies.flatMap(({ specifier, isStatic, imported, required }) => {
      const target = isStatic && graph.isLowered(file) ? imported : required;
      return target ? [[specifier, this.#forRequire(target)] as const] : [];
    });
    for (const [, each] of requires)
      if (each.kind === "package" && graph.formatOf(each) === "module") this.#requiredModules.add(each.path);
    const waiting = dependencies.flatMap(({ specifier, isDynamic, imported }) =>
      isDynamic && graph.isWaiting(imported) ? [[specifier, imported.path]] : [],
    );
    const urls = [...links].map(([specifier, { url }]) => [specifier, url]);
    return {
      format,
      code,
      map,
      error,
      names: [...graph.namesOf(target)],
      imports: Object.fromEntries([...urls, [SELF, moduleUrl(path, id)]]),
      requires: Object.fromEntries(requires),
      missing: Object.fromEntries(
        dependencies
          .filter((each) => !each.imported && !each.required)
          .map((each) => [each.specifier, originalPlace(file.output.map, each.place)]),
      ),
      usesImport: Boolean(analysis?.importCalls.length),
      hasTopLevelAwait: analysis?.hasTopLevelAwait ?? false,
      prelude: graph.isWaiting(target) ? this.#preludeOf(graph, file, links) : undefined,
      waitingImports: Object.fromEntries(waiting),
      isPlain,
    };
  }
}
