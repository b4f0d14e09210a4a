// Writes adapters: small ES modules that stand between an import and its target where Node alone would refuse the
// import, or give something else than TypeScript does.
import { runtimeKey } from "../compiled-module.js";

/** The export of an adapter that holds what `import * as name` is to give. */
export const WHOLE = "*";

const quote = JSON.stringify;

/** The expression by which generated code reaches its thread's `Runtime`. */
export function runtimeExpression(id: string): string {
  return `globalThis[Symbol.for(${quote(runtimeKey(id))})]`;
}

function exportEach(names: readonly string[], object: string): string {
  return names
    .map(
      (name, index) => `var e${index} = ${object}[${quote(name)}]; export { e${index} as ${quote(name)} };\n`,
    )
    .join("");
}

/**
 * Passes an ES module on, and adds the `missing` names. These are mostly types: a compiler that sees one file at a time
 * cannot tell them from values in a re-export, or in a decorator's metadata.
 */
export function moduleAdapter(url: string, hasDefault: boolean, missing: readonly string[]): string {
  const from = `from ${quote(url)};\n`;
  const passed = `export * ${from}${hasDefault ? `export { default } ${from}` : ""}`;
  return `import * as target ${from}${passed}${exportEach(missing, "target")}`;
}

export interface CommonJsUse {
  /** A URL for Node to import, or a file for the runtime to require. */
  source: { url: string } | { path: string; isProject: boolean };
  names: readonly string[];
  /** Whether `__esModule` makes `exports.default` the default export, which it does not in Node. */
  honoursMark: boolean;
}

/** Exports the fields of a CommonJS module or of JSON, including those that cannot be told without running it. */
export function commonJsAdapter(id: string, { source, names, honoursMark }: CommonJsUse): string {
  const runtime = runtimeExpression(id);
  const load =
    "url" in source
      ? `import value from ${quote(source.url)};\nexport * from ${quote(source.url)};\n`
      : `const value = ${runtime}.${source.isProject ? "requireFile" : "requirePackage"}(${quote(source.path)});\n`;
  const whole = names.includes(WHOLE) ? `export { whole as ${quote(WHOLE)} };\n` : "";
  const fields = names.filter((name) => name !== WHOLE);
  return `${load}const whole = ${runtime}.asNamespace(value, ${honoursMark});\n${whole}${exportEach(fields, "whole")}`;
}
