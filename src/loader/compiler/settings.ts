// What the nearest package.json and tsconfig.json say about a file.
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { TsConfigJson } from "get-tsconfig";
import { messageOf } from "../../model/errors.js";
import { tsconfigs } from "./libraries.js";

export interface Tsconfig {
  options: TsConfigJson.CompilerOptions;
  /** Gives the paths that `paths` and `baseUrl` offer for a specifier. */
  matchPaths: ((specifier: string) => string[]) | null;
}

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file);

export class Settings {
  /** One for each tsconfig.json that could not be read. */
  readonly warnings: string[] = [];
  readonly #read: (file: string) => string;
  readonly #nearest = new Map<string, string | undefined>();
  readonly #types = new Map<string, unknown>();
  readonly #tsconfigs = new Map<string, Tsconfig | undefined>();

  constructor(read: (file: string) => string) {
    this.#read = read;
  }

  /** The module system that the file's name or its package's `type` states. Outside any package it is `none`. */
  moduleType(file: string): "module" | "commonjs" | "none" {
    if (/\.m[jt]sx?$/.test(file)) return "module";
    if (/\.c[jt]sx?$/.test(file)) return "commonjs";
    const manifest = this.#find("package.json", dirname(file));
    if (manifest === undefined) return "none";
    if (!this.#types.has(manifest)) this.#types.set(manifest, this.#typeIn(manifest));
    return this.#types.get(manifest) === "module" ? "module" : "commonjs";
  }

  tsconfig(file: string): Tsconfig | undefined {
    const path = this.#find("tsconfig.json", dirname(file));
    if (path === undefined) return undefined;
    if (!this.#tsconfigs.has(path)) this.#tsconfigs.set(path, this.#parseTsconfig(path));
    return this.#tsconfigs.get(path);
  }

  #find(name: string, folder: string): string | undefined {
    const path = join(folder, name);
    if (!this.#nearest.has(path)) {
      const isLast = dirname(folder) === folder || basename(folder) === "node_modules";
      this.#nearest.set(
        path,
        existsSync(path) ? path : isLast ? undefined : this.#find(name, dirname(folder)),
      );
    }
    return this.#nearest.get(path);
  }

  #typeIn(manifest: string): unknown {
    try {
      return JSON.parse(this.#read(manifest)).type;
    } catch {
      return undefined;
    }
  }

  #parseTsconfig(path: string): Tsconfig | undefined {
    const { parseTsconfig, createPathsMatcher } = tsconfigs();
    try {
      // So that it is among the files that `stepwell dev` watches.
      this.#read(path);
      const config = parseTsconfig(path);
      return { options: config.compilerOptions ?? {}, matchPaths: createPathsMatcher({ path, config }) };
    } catch (error) {
      // No reason to stop: in production, what it extends is often not installed, and the code may not need it.
      if (!path.includes("node_modules"))
        this.warnings.push(`${path} is ignored, since it cannot be read: ${messageOf(error)}`);
      return undefined;
    }
  }
}
