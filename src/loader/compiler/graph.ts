// The files that are compiled together, and the decisions that depend on more than one of them.
import { statSync } from "node:fs";
import type { CompiledModule, Target } from "../compiled-module.js";
import type { PackageModules } from "./package-modules.js";
import { commonJsExports, type Exports, type Packages } from "./packages.js";
import { type Dependency, SourceFile, type Tools } from "./source-file.js";

export interface GraphTools extends Tools {
  packages: Packages;
  packageModules: PackageModules;
  processStart: number;
  /** Gives a file that was compiled earlier. */
  compiled(file: string): CompiledModule | undefined;
}

/** Adds to the set, until nothing is left to add, each file that `follows`. */
function spread(
  set: Set<SourceFile>,
  files: SourceFile[],
  follows: (file: SourceFile) => boolean,
): Set<SourceFile> {
  for (let size = -1; size !== set.size; ) {
    size = set.size;
    for (const file of files) if (!set.has(file) && follows(file)) set.add(file);
  }
  return set;
}

export class Graph {
  readonly files = new Map<string, SourceFile>();
  readonly #tools: GraphTools;
  readonly #imports = new Map<SourceFile, SourceFile[]>();
  /** The ES modules that become CommonJS. */
  readonly #lowered = new Set<SourceFile>();
  /** The files from which no import leads into a cycle. */
  readonly #withoutCycle = new Set<SourceFile>();
  /** The files that have a top-level await, or import one that has. */
  readonly #waiting = new Set<SourceFile>();
  readonly #names = new Map<string, ReadonlySet<string>>();

  /** Reads the entries, and all that they lead to and that is not compiled yet. */
  constructor(entries: readonly string[], areRequired: boolean, tools: GraphTools) {
    this.#tools = tools;
    const paths = new Set(entries);
    for (const path of paths) {
      const file = new SourceFile(path, tools);
      this.files.set(path, file);
      for (const { imported, required } of file.dependencies)
        for (const target of [imported, required])
          if (target?.kind === "project" && !tools.compiled(target.path)) paths.add(target.path);
    }
    for (const file of this.files.values())
      this.#imports.set(
        file,
        this.#filesOf(file, ({ isStatic, imported }) => isStatic && imported),
      );
    // Dependencies first, so that a pass mostly finds all.
    const files = [...this.files.values()].reverse();

    spread(this.#withoutCycle, files, (file) =>
      this.#importsOf(file).every((each) => this.#withoutCycle.has(each)),
    );
    spread(
      this.#waiting,
      files,
      (file) =>
        file.analysis?.hasTopLevelAwait ||
        file.dependencies.some(({ isStatic, imported }) => isStatic && this.holdsUp(imported)),
    );
    this.#chooseLowered(files, areRequired ? entries : []);
  }

  isLowered(file: SourceFile): boolean {
    return this.#lowered.has(file);
  }

  get hasTopLevelAwait(): boolean {
    return this.#waiting.size > 0;
  }

  /** Whether it is a project's file that has a top-level await, or imports one that has. */
  isWaiting(target: Target | undefined): target is Target {
    if (target?.kind !== "project") return false;
    const file = this.files.get(target.path);
    return file ? this.#waiting.has(file) : this.#tools.compiled(target.path)?.prelude !== undefined;
  }

  /** Whether an import of it must be waited for. */
  holdsUp(target: Target | undefined): boolean {
    return target?.kind === "package" ? this.#tools.packageModules.awaits(target) : this.isWaiting(target);
  }

  /** Whether the file, or one that it imports, is not run as it was written. */
  needsCompiler(file: SourceFile): boolean {
    return [file, ...this.#reachedFrom(file)].some((each) => each.isCompiled || this.#lowered.has(each));
  }

  isInCycle(file: SourceFile): boolean {
    return !this.#withoutCycle.has(file) && this.leadsTo(file.path, file);
  }

  /** Whether the file at `path` imports `file`, itself or through others. */
  leadsTo(path: string, file: SourceFile): boolean {
    const start = this.files.get(path);
    return start !== undefined && this.#reachedFrom(start).has(file);
  }

  formatOf(target: Target): CompiledModule["format"] {
    if (target.kind !== "project") return this.#tools.packages.format(target);
    const file = this.files.get(target.path);
    if (file) return this.#lowered.has(file) ? "commonjs" : file.format;
    return this.#tools.compiled(target.path)?.format ?? "module";
  }

  /** Whether the compiler has made CommonJS of what was written with `export`. */
  isTranspiled({ path }: Target): boolean {
    const file = this.files.get(path);
    return file ? file.isCompiled || this.#lowered.has(file) : this.#tools.compiled(path)?.map !== undefined;
  }

  /** The exports that can be told without running the module. */
  namesOf(target: Target): ReadonlySet<string> {
    const known = this.#names.get(target.path);
    if (known) return known;
    const names = new Set<string>();
    const reached = new Map([[target.path, target]]);
    for (const each of reached.values()) {
      const { names: own, reexports } = this.#exportsOf(each);
      for (const name of own) if (name !== "default" || each === target) names.add(name);
      for (const specifier of reexports) {
        const next = this.#follow(each, specifier);
        if (next && !reached.has(next.path)) reached.set(next.path, next);
      }
    }
    this.#names.set(target.path, names);
    return names;
  }

  /** The files that Node cannot load unaided, or that the application may have loaded in an earlier state. */
  findNotPlain(needsHelp: (file: SourceFile) => boolean): Set<SourceFile> {
    const files = [...this.files.values()].reverse();
    const hasChanged = ({ path }: SourceFile): boolean =>
      (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) > this.#tools.processStart;
    const found = new Set(
      files.filter((file) => needsHelp(file) || this.#lowered.has(file) || hasChanged(file)),
    );
    const isNotPlain = (target: Target | undefined): boolean => {
      if (!target) return false;
      if (target.kind !== "project")
        return !target.isStandard || this.#tools.packageModules.needsHelp(target);
      const file = this.files.get(target.path);
      return !target.isStandard || (file ? found.has(file) : !this.#tools.compiled(target.path)?.isPlain);
    };
    return spread(found, files, (file) =>
      file.dependencies.some(({ imported, required }) => isNotPlain(imported) || isNotPlain(required)),
    );
  }

  #importsOf(file: SourceFile): SourceFile[] {
    return this.#imports.get(file) ?? [];
  }

  #reachedFrom(file: SourceFile): Set<SourceFile> {
    const reached = new Set(this.#importsOf(file));
    for (const each of reached) for (const next of this.#importsOf(each)) reached.add(next);
    return reached;
  }

  /** The targets of each `import()` in the file, and in those whose functions it can call. */
  #mayBeAwaitedBy(file: SourceFile): Set<SourceFile> {
    const [reached, awaited] = [new Set([file]), new Set<SourceFile>()];
    for (const each of reached) {
      const targets = this.#filesOf(each, ({ isDynamic, imported }) => isDynamic && imported);
      for (const target of targets) awaited.add(target);
      // Plain JavaScript stays as Node has it.
      if (each === file && !this.needsCompiler(file)) break;
      for (const next of [...targets, ...this.#importsOf(each)]) reached.add(next);
    }
    return awaited;
  }

  #filesOf(file: SourceFile, choose: (dependency: Dependency) => Target | false | undefined): SourceFile[] {
    return file.dependencies.flatMap(
      (dependency) => this.files.get((choose(dependency) || undefined)?.path ?? "") ?? [],
    );
  }

  /** `require` cannot wait for an ES module. So what it may reach becomes CommonJS, for all who use it. */
  #chooseLowered(files: SourceFile[], requiredPaths: readonly string[]): void {
    const lowered = this.#lowered;
    const dependents = (isSeed: (file: SourceFile) => boolean | undefined): Set<SourceFile> => {
      const set = new Set(files.filter(isSeed));
      return spread(set, files, (file) => this.#importsOf(file).some((each) => set.has(each)));
    };
    // Not `#waiting`: a file that was compiled earlier may have run by the time that these are required.
    const waiting = dependents((file) => file.analysis?.hasTopLevelAwait);
    const lower = (chosen: Iterable<SourceFile>): void => {
      const reached = new Set([...chosen].filter((file) => !waiting.has(file)));
      for (const file of reached) {
        if (file.format === "module") lowered.add(file);
        for (const each of this.#importsOf(file)) reached.add(each);
      }
    };
    /** A file that waits can be CommonJS only if it is never required, but loaded after its prelude. */
    const lowerEvenIfWaiting = (file: SourceFile): void => {
      if (file.format === "module") lowered.add(file);
      lower(this.#importsOf(file));
    };
    lower(files.filter((file) => file.analysis?.assignsExports || requiredPaths.includes(file.path)));
    // A file that was compiled earlier is here to be copied as CommonJS, even if it has to wait.
    for (const file of files)
      if (requiredPaths.includes(file.path) && this.#tools.compiled(file.path)) lowered.add(file);
    lower(files.flatMap((file) => this.#filesOf(file, ({ required }) => required)));

    // A file that is awaited by one that it imports would wait for ever. As CommonJS it gets the exports made so far.
    for (const file of files) {
      if (!file.analysis?.hasTopLevelAwait) continue;
      const awaited = this.#mayBeAwaitedBy(file);
      if (awaited.size === 0) continue;
      const importers = dependents((each) => each === file);
      for (const each of awaited) {
        if (!importers.has(each) || each === file) continue;
        lowerEvenIfWaiting(each);
        for (const next of this.#importsOf(each)) awaited.add(next);
      }
    }

    // An adapter copies exports once, so it would miss a later change. And a computed path may lead to any file.
    const stale = dependents((file) =>
      this.#importsOf(file).some(
        (each) =>
          each.analysis?.hasMutableExport &&
          (lowered.has(each) || (each.format === "commonjs" && file.isCompiled)),
      ),
    );
    const mayRequireAny = files.some((file) => file.isCompiled && file.analysis?.hasComputedRequire);
    if (stale.size === 0 && !mayRequireAny) return;
    const needsImport = dependents((file) =>
      file.dependencies.some(
        ({ isStatic, imported }) =>
          isStatic && imported?.kind === "package" && this.formatOf(imported) === "module",
      ),
    );
    if (mayRequireAny) lower(files.filter((file) => !needsImport.has(file)));
    for (const file of stale) if (!needsImport.has(file)) lowerEvenIfWaiting(file);
  }

  #exportsOf(target: Target): Exports {
    if (target.kind !== "project") return this.#tools.packages.exports(target);
    const file = this.files.get(target.path);
    if (!file) return { names: this.#tools.compiled(target.path)?.names ?? [], reexports: [] };
    if (file.error) return { names: [], reexports: [] };
    if (!file.analysis) {
      const data: unknown = JSON.parse(file.output.code);
      const isObject = typeof data === "object" && data !== null && !Array.isArray(data);
      return { names: ["default", ...(isObject ? Object.keys(data) : [])], reexports: [] };
    }
    if (file.format === "commonjs") return commonJsExports(file.output.code);
    const assigned =
      file.analysis.assignsExports && this.#lowered.has(file) ? commonJsExports(file.output.code).names : [];
    const reexports = file.dependencies.filter((each) => each.isReexported).map((each) => each.specifier);
    return { names: [...file.analysis.names, ...assigned], reexports };
  }

  #follow(from: Target, specifier: string): Target | undefined {
    const dependency = this.files.get(from.path)?.dependencies.find((each) => each.specifier === specifier);
    if (dependency) return dependency.imported ?? dependency.required;
    const condition = this.formatOf(from) === "module" ? "import" : "require";
    const target = this.#tools.resolver.resolve(specifier, from.path, condition, false);
    // A package's own files are not read as a project's.
    return target?.kind === "project" ? { ...target, kind: "package" } : target;
  }
}
