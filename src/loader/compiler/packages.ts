// Tells the format and the exports of what is not the project's, without running it.
import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import type { CompiledModule, Target } from "../compiled-module.js";
import { cjsLexer, esmLexer } from "./libraries.js";
import type { Settings } from "./settings.js";

export interface Exports {
  names: string[];
  /** The specifiers of the modules whose exports it passes on. */
  reexports: string[];
}

export function commonJsExports(code: string): Exports {
  try {
    const { exports, reexports } = cjsLexer().parse(code);
    return { names: [...exports, "default"], reexports };
  } catch {
    return { names: ["default"], reexports: [] };
  }
}

function lexModule(path: string): Exports & { hasModuleSyntax: boolean } {
  try {
    const [, exports, , hasModuleSyntax] = esmLexer().parse(readFileSync(path, "utf8"));
    return {
      names: exports.flatMap((each) => (each.type === "reexport-all" ? [] : each.name)),
      reexports: exports.flatMap((each) => (each.type === "reexport-all" ? each.from : [])),
      hasModuleSyntax,
    };
  } catch {
    // Node will say what is wrong with it.
    return { names: [], reexports: [], hasModuleSyntax: false };
  }
}

export class Packages {
  readonly #settings: Settings;
  readonly #undeclared = new Map<string, boolean>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  format({ kind, path }: Target): CompiledModule["format"] {
    if (kind === "other") return "module";
    if (path.endsWith(".json")) return "json";
    return this.#settings.moduleType(path) === "module" && !path.endsWith(".node") ? "module" : "commonjs";
  }

  /** Whether it is an ES module in a package that does not say so. Those are made for bundlers, and are compiled. */
  isUndeclaredModule(target: Target): boolean {
    const { kind, path } = target;
    if (kind !== "package" || !path.endsWith(".js") || this.format(target) === "module") return false;
    if (!this.#undeclared.has(path)) this.#undeclared.set(path, lexModule(path).hasModuleSyntax);
    return this.#undeclared.get(path) === true;
  }

  exports(target: Target): Exports {
    const { kind, path } = target;
    if (kind === "other") {
      const names = isBuiltin(path) ? Object.keys(createRequire(import.meta.url)(path)) : [];
      return { names: [...names, "default"], reexports: [] };
    }
    if (this.format(target) === "module") return lexModule(path);
    return commonJsExports(/\.(node|json)$/.test(path) ? "" : readFileSync(path, "utf8"));
  }
}
