// Some packages are published as ES modules that use `__dirname` or `require`, which only a bundler would give them.
import { dirname } from "node:path";
import { Analysis } from "../compiler/analysis.js";
import { parse } from "../compiler/syntax.js";

/** A quick test, so that few files are parsed. A `require` counts only in a statement at the top level. */
const MAY_NEED_SCOPE = /\b__(dir|file)name\b|^((const|let|var|export) .{0,200}[ (])?require[(.]/m;
const MAKES_ITS_OWN = /\b(const|let|var|typeof) (__dirname|__filename|require)\b/;

/** Gives a package's ES module with those names of CommonJS that it cannot do without. It keeps its lines. */
export function withScope(file: string, source: string): string {
  if (!MAY_NEED_SCOPE.test(source) || MAKES_ITS_OWN.test(source)) return source;
  let names: string[];
  try {
    names = new Analysis(parse(source)).scopeNames(true);
  } catch {
    // Node will say what is wrong with it.
    return source;
  }
  const declarations: Record<string, string> = {
    __filename: `var __filename = ${JSON.stringify(file)};`,
    __dirname: `var __dirname = ${JSON.stringify(dirname(file))};`,
    require:
      'import { createRequire as __stepwell } from "node:module"; var require = __stepwell(import.meta.url);',
  };
  return names.map((name) => declarations[name] ?? "").join("") + source.replace(/^#!/, "//");
}
