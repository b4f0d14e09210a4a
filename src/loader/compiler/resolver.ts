// Finds what a specifier leads to: as Node would, or else as TypeScript and bundlers would.
import { existsSync, realpathSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve } from "node:path";
import querystring from "node:querystring";
import { fileURLToPath } from "node:url";
import type { ResolverFactory } from "oxc-resolver";
import type { Dialect, Target } from "../compiled-module.js";
import { oxc } from "./libraries.js";
import { isTypeScript, type Settings } from "./settings.js";

export type Condition = "import" | "require";

const EXTENSIONS = [".js", ".mjs", ".cjs", ".ts", ".tsx", ".mts", ".cts", ".jsx", ".json"];
/** Loaded on every thread, so that `require` can give them although they are ES modules. */
export const PRELOADED = ["stepwell", "stepwell/concurrency", "zod", "zod/v4"] as const;

/** Stepwell's own code, which is no project's even if it is linked rather than installed. */
const OWN_FOLDER = fileURLToPath(new URL("../..", import.meta.url));

const isRelative = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier);

/** The files that a relative specifier may stand for. */
export function candidatesFor(specifier: string, importer: string): string[] {
  const path = resolve(dirname(importer), specifier);
  const stem = path.replace(/\.[cm]?jsx?$/, "");
  return [
    path,
    ...EXTENSIONS.map((ending) => stem + ending),
    ...EXTENSIONS.map((ending) => join(path, `index${ending}`)),
  ];
}

/** The library finds nothing below a package.json that is invalid, although a relative import has no need of it. */
function probe(specifier: string, importer: string): string | undefined {
  const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();
  const path = isRelative(specifier) ? candidatesFor(specifier, importer).find(isFile) : undefined;
  return path && realpathSync(path);
}

/** The folder of the installed package that the file is in, if it is in one. */
const installedIn = (file: string): string | undefined =>
  /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];

/** The conditions that Node was given with `--conditions`. */
export function givenConditions(): string[] {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ""].join(" ");
  return Array.from(flags.matchAll(/(?:^| )(?:-C|--conditions)[= ]([^ ]+)/g), (match) => `${match[1]}`);
}

/** The conditions that Node applies besides `import` or `require`. */
function nodeConditions(): string[] {
  const canRequireModules = Reflect.get(process.features, "require_module");
  return ["node", "node-addons", ...(canRequireModules ? ["module-sync"] : []), ...givenConditions()];
}

export class Resolver {
  /** Whether a file has got a zod other than Stepwell's. */
  hasOtherZod = false;
  readonly #settings: Settings;
  readonly #dialect: Dialect;
  readonly #strict: Record<Condition, ResolverFactory>;
  readonly #lenient: Record<Condition, ResolverFactory>;

  constructor(settings: Settings, dialect: Dialect) {
    this.#settings = settings;
    this.#dialect = dialect;
    const base = oxc().ResolverFactory.default();
    const both = (options: (condition: Condition) => object): Record<Condition, ResolverFactory> => {
      const make = (condition: Condition): ResolverFactory =>
        base.cloneWithOptions({ conditionNames: [condition, ...nodeConditions()], ...options(condition) });
      return { import: make("import"), require: make("require") };
    };
    this.#strict = both((condition) => ({ fullySpecified: condition === "import" }));
    this.#lenient = both(() => ({
      extensions: [...EXTENSIONS, ".node"],
      extensionAlias: {
        ".js": [".js", ".ts", ".tsx"],
        ".jsx": [".jsx", ".tsx"],
        ".mjs": [".mjs", ".mts"],
        ".cjs": [".cjs", ".cts"],
      },
    }));
  }

  /** `isCompiled` says that the importer is not JavaScript that Node could run as it is. */
  resolve(
    specifier: string,
    importer: string,
    condition: Condition,
    isCompiled: boolean,
  ): Target | undefined {
    // With a query, an import asks Node for a new instance.
    if (isBuiltin(specifier) || /^(?!file:)[a-z][a-z+.-]+:(?!.*\.[cm]?tsx?$)|\.[cm]?js\?/.test(specifier))
      return this.#aliased(specifier, importer) ?? { kind: "other", path: specifier, isStandard: true };
    const found = this.#find(
      specifier.startsWith("file:") ? fileURLToPath(specifier) : specifier,
      importer,
      condition,
    );
    if (/^stepwell(\/|$)/.test(specifier)) return this.#own(specifier, found);
    if (!/^zod(\/|$)/.test(specifier)) return found;

    const own = this.#own(specifier, found);
    if (!found || !own) return found ?? own;
    const { ownZod } = this.#dialect;
    if (installedIn(found.path) === installedIn(own.path)) return own;
    this.hasOtherZod = true;
    return ownZod === "all" || (ownZod && isCompiled) ? own : found;
  }

  /** `paths` may give a name such as `app:config`, but does not hide a built-in module. */
  #aliased(specifier: string, importer: string): Target | undefined {
    return isBuiltin(specifier) ? undefined : this.#byPaths(specifier, importer, "import");
  }

  #own(specifier: string, found: Target | undefined): Target | undefined {
    const { path } = this.#strict.import.sync(OWN_FOLDER, specifier);
    if (path === undefined) return undefined;
    const isSame = found !== undefined && dirname(found.path) === dirname(path);
    const kind = PRELOADED.some((name) => name === specifier) ? "own" : "package";
    return { kind, path, isStandard: isSame && found.isStandard };
  }

  #find(specifier: string, importer: string, condition: Condition): Target | undefined {
    const byPaths = (): Target | undefined => this.#byPaths(specifier, importer, condition);
    const byNode = (): Target | undefined => this.#byNode(specifier, importer, condition);
    // To Node, a relative specifier is a URL.
    if (isRelative(specifier) && /%[0-9a-f]{2}/i.test(specifier))
      return byNode() ?? this.#byNode(querystring.unescape(specifier), importer, condition);
    if (isRelative(specifier) || isAbsolute(specifier)) return byNode();
    // JavaScript may be the compiler's output, whose packages a `baseUrl` must not hide.
    return isTypeScript(importer) ? (byPaths() ?? byNode()) : (byNode() ?? byPaths());
  }

  #byPaths(specifier: string, importer: string, condition: Condition): Target | undefined {
    for (const path of this.#settings.tsconfig(importer)?.matchPaths?.(specifier) ?? []) {
      const target = this.#byNode(path, importer, condition);
      // TypeScript adds no `.json`, so a config.json does not hide the package `config`.
      const isUnmeant = target?.path.endsWith(".json") && !path.endsWith(".json");
      if (target && !isUnmeant && !/\.d\.[cm]?ts$/.test(target.path)) return { ...target, isStandard: false };
    }
    return undefined;
  }

  #byNode(specifier: string, importer: string, condition: Condition): Target | undefined {
    const folder = dirname(importer);
    const standard = this.#strict[condition].sync(folder, specifier).path;
    const path =
      // Beside an `a.json`, `./a` in TypeScript still means `a.ts`.
      (standard?.endsWith(".json") ? undefined : standard) ??
      this.#lenient[condition].sync(folder, specifier).path ??
      this.#lenient[condition === "import" ? "require" : "import"].sync(folder, specifier).path ??
      probe(specifier, importer);
    if (path === undefined) return undefined;
    const isOurs =
      [undefined, installedIn(importer)].includes(installedIn(path)) && !path.startsWith(OWN_FOLDER);
    const isProject = /\.([cm]?tsx?|jsx)$/.test(path) || (isOurs && /\.([cm]?js|json)$/.test(path));
    return { kind: isProject ? "project" : "package", path, isStandard: path === standard };
  }
}
