// What the compiler makes and the threads run, and the URLs under which Node knows it.
import { SourceMap } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";

/** What a specifier leads to. */
export interface Target {
  /**
   * A `project` file is compiled and kept in the snapshot. A `package` file is left to Node, as is anything `other`,
   * such as a built-in module. `own` is a module of the service's that every thread has loaded.
   */
  kind: "project" | "package" | "other" | "own";
  /** The real path, or for `other`, the specifier. */
  path: string;
  /** Whether Node alone would resolve the specifier to the same file. */
  isStandard: boolean;
}

/** An import that must have ended before the next one begins. */
export type PreludeStep =
  /** A project's file that has a top-level await, or imports one that has. In a cycle, it imports its importer. */
  | { file: string; isInCycle: boolean }
  | { url: string }
  | { required: string }
  /** A package's file that CommonJS is to require, but that has to be waited for. */
  | { preload: string };

export interface CompiledModule {
  format: "module" | "commonjs" | "json";
  code: string;
  /** The source map, unless the code's lines are the source's. */
  map?: string;
  /** Why it cannot be compiled, and at which `file:line:column`. This is thrown only if it is loaded. */
  error?: { message: string; place: string };
  /** The exports that can be told without running it. */
  names: string[];
  /** The URL for each specifier that it imports. */
  imports: Record<string, string>;
  requires: Record<string, Target>;
  /** The `line:column` in the source of each specifier that led nowhere. */
  missing: Record<string, string>;
  usesImport: boolean;
  hasTopLevelAwait: boolean;
  /** If it or a file that it imports has a top-level await: its imports, up to the last that has to be waited for. */
  prelude?: PreludeStep[];
  /** The file for each specifier of an `import()` that leads to one with a prelude. */
  waitingImports: Record<string, string>;
  /** Whether Node can load it and all that it imports unaided, and none of that has changed since the process began. */
  isPlain: boolean;
}

/** One way to read a project. The later ones are for projects that do not load in the first. */
export interface Dialect {
  /** Which files get Stepwell's zod although the project has its own. */
  ownZod?: "compiled" | "all";
  /** Whether decorators are legacy ones, whatever tsconfig.json says. */
  hasLegacyDecorators?: boolean;
  /** Packages' files to import before all else, since `require` cannot load one that has a top-level await. */
  preloads?: readonly string[];
}

/** What the compiler has noticed about a project. */
export interface Findings {
  warnings: readonly string[];
  /** Paths at which a file would mend an import that leads nowhere. */
  missing: readonly string[];
  /** The files of packages that are ES modules, and that `require` is to load. */
  requiredModules: readonly string[];
  hasOtherZod: boolean;
  hasStandardDecorators: boolean;
}

/** The URL of a project's file. Its query keeps it apart from the application's own import, and from other services'. */
export function moduleUrl(file: string, id: string): string {
  return `${pathToFileURL(file)}?stepwell=${id}`;
}

export function adapterUrl(digest: string, id: string): string {
  return `stepwell:adapter/${digest}?stepwell=${id}`;
}

/** Takes one of the URLs above apart. An adapter has no file. */
export function parseUrl(url: string | undefined): { id: string; file?: string } | undefined {
  const id = url && /\?stepwell=(\w+)$/.exec(url)?.[1];
  if (!id) return undefined;
  return url.startsWith("file:") ? { id, file: fileURLToPath(url) } : { id };
}

/** The name of the global symbol under which compiled code finds its thread's `Runtime`. */
export function runtimeKey(id: string): string {
  return `stepwell.runtime.${id}`;
}

/** Takes a `line:column` in compiled code back to the source. */
export function originalPlace(map: string | SourceMap | undefined, place: string): string {
  const [line = 1, column = 1] = place.split(":").map(Number);
  const entry = (typeof map === "string" ? new SourceMap(JSON.parse(map)) : map)?.findEntry(
    line - 1,
    column - 1,
  );
  return entry && "originalLine" in entry ? `${entry.originalLine + 1}:${entry.originalColumn + 1}` : place;
}
