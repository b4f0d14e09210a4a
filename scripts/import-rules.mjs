// The rules for imports between the source's folders. Type-only imports count like any other.
import { posix } from "node:path";
import { parse } from "@babel/parser";

/** A folder imports only from the rows below its own. `index` is the package's entry point, src/index.ts. */
const LAYERS = [
  ["cli", "embedding", "testing", "dashboard", "react"],
  ["service"],
  ["routes"],
  ["server"],
  ["loader"],
  ["programs", "index"],
  ["engine", "runner"],
  ["store", "outbound", "client"],
  ["model"],
  ["concurrency", "expressions", "platform"],
];

/** Folders that may not import everything below them: what is `never` imported, and the only code that is loaded. */
const RESTRICTIONS = {
  // The HTTP thread talks to the engine by message.
  routes: { never: ["engine"] },
  server: { never: ["engine"] },
  // These run in browsers, so beyond what is listed they import only types.
  client: { loadsOnly: [] },
  react: { loadsOnly: ["src/client/"] },
  dashboard: { loadsOnly: ["src/client/", "src/model/step-kinds.ts"] },
};

/** A few files that are one idea may know each other. */
const MAX_CIRCLE = 4;

function folderOf(path) {
  const [top, below] = path.split("/");
  return top === "src" ? below.replace(/\.\w+$/, "") : top;
}

const layerOf = (folder) => LAYERS.findIndex((row) => row.includes(folder));

/** Yields `{ specifier, isTypeOnly }` for each import, re-export, `import()` and `import()` type below `node`. */
function* specifiersIn(node) {
  if (typeof node !== "object" || node === null) return;
  const isImportType = node.type === "TSImportType";
  const specifier = (isImportType ? node.argument : node.source)?.value;
  if (typeof specifier === "string")
    yield { specifier, isTypeOnly: isImportType || (node.importKind ?? node.exportKind) === "type" };
  for (const child of Object.values(node)) yield* specifiersIn(child);
}

function importsOf(file, sources) {
  const plugins = file.endsWith(".tsx") ? ["typescript", "jsx"] : ["typescript"];
  const options = { sourceType: "module", plugins, createImportExpressions: true, attachComment: false };
  return [...specifiersIn(parse(sources.get(file), options).program)]
    .filter(({ specifier }) => specifier.startsWith("."))
    .map(({ specifier, isTypeOnly }) => {
      const path = posix.join(posix.dirname(file), specifier);
      const target = [".ts", ".tsx"]
        .map((ending) => path.replace(/\.js$/, ending))
        .find((each) => sources.has(each));
      return { target: target ?? path, isTypeOnly };
    });
}

function isAllowed(folder, { target, isTypeOnly }) {
  const targetFolder = folderOf(target);
  if (targetFolder === folder) return true;
  const { never = [], loadsOnly } = RESTRICTIONS[folder] ?? {};
  if (layerOf(targetFolder) <= layerOf(folder) || never.includes(targetFolder)) return false;
  return isTypeOnly || !loadsOnly || loadsOnly.some((prefix) => target.startsWith(prefix));
}

function directionFaults(file, imports) {
  const folder = folderOf(file);
  if (layerOf(folder) < 0) return [`${file}: "${folder}" is in no layer; add it to scripts/import-rules.mjs`];
  return imports
    .filter((each) => !isAllowed(folder, each))
    .map(({ target }) => `${file}: ${folder} may not import ${target}`);
}

/** The groups of files in which each can be reached from every other. */
function circlesOf(graph) {
  const reachable = new Map();
  for (const file of graph.keys()) {
    const found = new Set([file]);
    // A set's iterator also visits what is added on the way.
    for (const each of found) for (const { target } of graph.get(each) ?? []) found.add(target);
    reachable.set(file, found);
  }
  const circleOf = (file) => [...reachable.get(file)].filter((each) => reachable.get(each)?.has(file)).sort();
  return [...graph.keys()].flatMap((file) => {
    const circle = circleOf(file);
    return circle[0] === file ? [circle] : [];
  });
}

/** Takes a map from paths, such as `src/model/job.ts`, to their text. Gives a line for each broken rule. */
export function importFaults(sources) {
  const graph = new Map([...sources.keys()].map((file) => [file, importsOf(file, sources)]));
  return [
    ...[...graph].flatMap(([file, imports]) => directionFaults(file, imports)),
    ...circlesOf(graph)
      .filter(({ length }) => length > MAX_CIRCLE)
      .map((files) => `${files.length} files import each other, and ${MAX_CIRCLE} may: ${files.join(", ")}`),
  ];
}
