// Looks through the ES modules that a package's file imports, itself or through others, without running them.
import { readFileSync } from "node:fs";
import type { Target } from "../compiled-module.js";
import { withScope } from "../runtime/package-scope.js";
import { esmLexer } from "./libraries.js";
import type { Packages } from "./packages.js";
import type { Resolver } from "./resolver.js";
import { isTypeScript } from "./settings.js";
import { hasTopLevelAwait } from "./top-level-await.js";

/** Stepwell and zod are known to need nothing, and are many files. */
const KNOWN = /^(stepwell|zod)(\/|$)/;

interface PackageModule {
  imports: string[];
  awaits: boolean;
  needsHelp: boolean;
}

export class PackageModules {
  readonly #packages: Packages;
  readonly #resolver: Resolver;
  readonly #modules = new Map<string, PackageModule>();
  readonly #reached = new Map<string, PackageModule[]>();

  constructor(packages: Packages, resolver: Resolver) {
    this.#packages = packages;
    this.#resolver = resolver;
  }

  /** Whether an import of the target has to wait for a top-level await. */
  awaits(target: Target): boolean {
    return this.#reachedFrom(target).some(({ awaits }) => awaits);
  }

  /** Whether it was written for a bundler, so that Node cannot load it without the hooks. */
  needsHelp(target: Target): boolean {
    return this.#reachedFrom(target).some(({ needsHelp }) => needsHelp);
  }

  #reachedFrom(target: Target): PackageModule[] {
    if (target.kind !== "package" || this.#packages.format(target) !== "module") return [];
    let reached = this.#reached.get(target.path);
    if (reached) return reached;
    reached = [];
    const paths = new Set([target.path]);
    for (const path of paths) {
      const module = this.#modules.get(path) ?? this.#read(path);
      this.#modules.set(path, module);
      reached.push(module);
      for (const next of module.imports) paths.add(next);
    }
    this.#reached.set(target.path, reached);
    return reached;
  }

  #read(path: string): PackageModule {
    const module: PackageModule = { imports: [], awaits: false, needsHelp: false };
    try {
      const code = readFileSync(path, "utf8");
      module.awaits = hasTopLevelAwait(code);
      module.needsHelp = withScope(path, code) !== code;
      for (const each of esmLexer().parse(code)[0]) {
        if (each.type === "dynamic" || each.type === "import-meta" || KNOWN.test(each.specifier)) continue;
        const target = this.#resolver.resolve(each.specifier, path, "import", false);
        if (!target || target.kind === "other") continue;
        const format = this.#packages.format(target);
        module.needsHelp ||=
          !target.isStandard || isTypeScript(target.path) || (format === "json" && !each.attributes);
        if (format === "module") module.imports.push(target.path);
      }
    } catch {
      // Node will say what is wrong with it.
    }
    return module;
  }
}
