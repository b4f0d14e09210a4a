// Writes adapters: small ES modules that stand between an import and its target where Node alone would refuse the
// import, or give something else than TypeScript does.
import { runtimeKey, type Target } from "../compiled-module.js";

/** The export of an adapter that holds what `import * as name` is to give. */
export const WHOLE = "*";

const quote = JSON.stringify;

/** The expression by which generated code reaches its thread's `Runtime`. */
export function runtimeExpression(id: string): string {
  return `globalThis[Symbol.for(${quote(runtimeKey(id))})]`;
}

/** As in Node, a getter that throws gives `undefined`. */
function exportEach(names: readonly string[], object: string): string {
  return names
    .map(
      (name, index) =>
        `var e${index}; try { e${index} = ${object}[${quote(name)}]; } catch {} export { e${index} as ${quote(name)} };\n`,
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

/**
 * Exports the fields of a CommonJS module or of JSON, including those that cannot be told without running it. With
 * `honoursMark`, `__esModule` makes `exports.default` the default export, which it does not in Node. With
 * `isAwaited`, the target is a project's file that has a prelude, and may not have run yet.
 */
export function commonJsAdapter(
  id: string,
  { kind, path }: Target,
  names: readonly string[],
  honoursMark: boolean,
  isAwaited: boolean,
): string {
  const runtime = runtimeExpression(id);
  const required = `${runtime}.${kind === "project" ? "requireFile" : "requirePackage"}`;
  const exports = `${isAwaited ? `await ${runtime}.importInOrder` : required}(${quote(path)})`;
  const whole = names.includes(WHOLE) ? `export { whole as ${quote(WHOLE)} };\n` : "";
  const fields = exportEach(
    names.filter((name) => name !== WHOLE),
    "whole",
  );
  return `const whole = ${runtime}.asNamespace(${exports}, ${honoursMark});\n${whole}${fields}`;
}
