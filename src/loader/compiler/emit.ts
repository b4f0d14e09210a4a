// Makes a file's final code: its JavaScript, with a first line that ties it to the runtime.
import type { Node, Statement } from "@babel/types";
import { runtimeExpression } from "./adapters.js";
import type { Analysis } from "./analysis.js";
import type { Graph } from "./graph.js";
import type { SourceFile } from "./source-file.js";
import { applyEdits, type Edit, replace } from "./syntax.js";
import { type Code, toCommonJs } from "./transpile.js";

/** The specifier by which a module imports itself. */
export const SELF = "stepwell:self";

const insert = (at: number | null | undefined, text: string): Edit => ({
  start: at ?? 0,
  end: at ?? 0,
  text,
});

/**
 * Turns a top-level declaration into a `var`. Read too early in a cycle, it is then undefined as it is in CommonJS,
 * and does not throw. Decorators' metadata reads that early, as between two entities that refer to each other.
 */
function asVar(statement: Statement, code: string): Edit[] {
  const node: Node = ("declaration" in statement && statement.declaration) || statement;
  const start = statement.start ?? 0;
  const name = node.type === "ClassDeclaration" ? node.id?.name : undefined;
  if (statement.type === "ExportDefaultDeclaration") {
    if (node.type === "FunctionDeclaration") return [];
    const [keywords = ""] = /^export\s+default/.exec(code.slice(start, node.start ?? 0)) ?? [];
    const variable = name ?? "__stepwell_default";
    const head = { start, end: start + keywords.length, text: `var ${variable} =` };
    return keywords ? [head, insert(statement.end, `; export { ${variable} as default };`)] : [];
  }
  if (name) return [insert(node.start, `var ${name} = `), insert(node.end, ";")];
  if (node.type !== "VariableDeclaration") return [];
  const at = node.start ?? 0;
  return [{ start: at, end: at + node.kind.length, text: "var".padEnd(node.kind.length) }];
}

/** Names each export that two `export *` give, such as a type that both pass on. Node would drop it as ambiguous. */
function sharedExports(graph: Graph, file: SourceFile, own: readonly string[]): string {
  const stars = file.dependencies.filter(({ isReexported }) => isReexported);
  if (stars.length < 2) return "";
  const sources = new Map<string, string>();
  const shared = new Set<string>();
  for (const { specifier, imported } of stars)
    for (const name of imported ? graph.namesOf(imported) : []) {
      if (!sources.has(name)) sources.set(name, specifier);
      else if (name !== "default" && !own.includes(name)) shared.add(name);
    }
  return [...shared]
    .map((name) => `\nexport { ${JSON.stringify(name)} } from ${JSON.stringify(sources.get(name))};`)
    .join("");
}

/** In a project with a top-level await, has each `import()` run its target's prelude. */
function importEdits(graph: Graph, file: SourceFile, { importCalls }: Analysis): Edit[] {
  const mayWait =
    graph.hasTopLevelAwait || file.dependencies.some(({ imported }) => graph.isWaiting(imported));
  if (!mayWait || !graph.needsCompiler(file)) return [];
  const text = "__stepwell.inOrder((specifier, options) => import(specifier, options))";
  return importCalls.map(({ start }) => ({ start: start ?? 0, end: (start ?? 0) + "import".length, text }));
}

/** Where there is a source map, the header gets a line of its own, so that every column stays true. */
function surround(header: string, { code, map }: Code, footer: string): Code {
  if (map === undefined) return { code: header + code + footer };
  return { code: `${header}\n${code}${footer}`, map: map.replace(/"mappings":\s*"/, "$&;") };
}

/** Gives a script that exports the module as a function, for `Runtime.requireFile` to call. */
export function emitCommonJs(graph: Graph, file: SourceFile, analysis: Analysis): Code {
  const { edits, metas } = analysis;
  const header = "module.exports = function (exports, require, module, __filename, __dirname, __stepwell) {";
  const code = applyEdits(file.output.code, [
    ...edits,
    ...importEdits(graph, file, analysis),
    ...metas.map((node) => replace(node, "__stepwell.meta")),
  ]);
  const edited = { ...file.output, code };
  if (!file.isCompiled && file.format === "commonjs") return surround(header, edited, "\n}");
  // In a function of its own, since it may declare a `require` or a `__dirname` itself.
  const script = file.format === "module" ? toCommonJs(file.path, edited) : edited;
  const kind = analysis.hasTopLevelAwait ? "async function" : "function";
  return surround(`${header} return (${kind} () {`, script, "\n}).call(this); }");
}

export function emitModule(
  graph: Graph,
  id: string,
  file: SourceFile,
  analysis: Analysis,
  linkEdits: Edit[],
): Code {
  const { code, map } = file.output;
  const isLenient = !file.isNativeModule;
  const cycleEdits =
    isLenient && graph.isInCycle(file) ? analysis.program.body.flatMap((each) => asVar(each, code)) : [];
  const scope = analysis.scopeNames(!isLenient);
  const header =
    `import * as __stepwell_self from "${SELF}"; ` +
    `var __stepwell = ${runtimeExpression(id)}.enter(import.meta, __stepwell_self), { ${scope} } = __stepwell;`;
  // It has a top-level await, or it would be CommonJS.
  const isAssigned =
    analysis.assignsExports && scope.includes("module") && !analysis.names.includes("default");
  const footer =
    sharedExports(graph, file, analysis.names) + (isAssigned ? "\nexport default module.exports;" : "");
  const end = analysis.hasTopLevelAwait ? "\n;__stepwell.module.loaded = true;" : "";
  return surround(
    header,
    {
      code: applyEdits(code, [
        ...analysis.edits,
        ...importEdits(graph, file, analysis),
        ...linkEdits,
        ...cycleEdits,
      ]),
      map,
    },
    footer + end,
  );
}
