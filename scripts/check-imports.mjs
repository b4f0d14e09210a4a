// Checks that each folder imports only the folders it may. Biome's `noImportCycles` checks for cycles.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

/** What each part may import beside itself. With `:types`, only through `import type`. */
const RULES = {
  concurrency: [],
  expressions: [],
  platform: [],
  model: ["platform"],
  outbound: ["platform", "model"],
  store: ["platform", "model"],
  client: ["model:types"],
  runner: ["concurrency", "platform", "model"],
  engine: ["concurrency", "platform", "model", "outbound", "store"],
  index: ["model", "runner"],
  programs: ["expressions", "model", "outbound", "runner"],
  // Job modules are given the package's entry point.
  loader: ["concurrency", "model", "runner", "programs", "index"],
  server: ["concurrency", "platform", "model", "outbound", "store", "loader"],
  routes: ["model", "server"],
  service: [
    "concurrency",
    "platform",
    "model",
    "outbound",
    "store",
    "runner",
    "engine",
    "loader",
    "server",
    "routes",
  ],
  dashboard: ["platform:types", "model:types", "client"],
  cli: ["model", "loader", "store", "service", "client"],
  testing: ["concurrency", "platform", "model", "runner", "loader", "store", "engine", "server", "service"],
  embedding: ["model", "server", "service"],
};

const IMPORT = /^(?:import|export)( type)? [^;"]*?from "(\.[^"]+)"|\bimport(?:\(| )"(\.[^"]+)"/gm;

function partOf(path) {
  const [top, below] = relative(root, path).split(sep);
  return top === "src" ? below.replace(/\.\w+$/, "") : top;
}

function faultsOf(file) {
  const part = partOf(file);
  const allowed = RULES[part];
  if (!allowed)
    return [`${relative(root, file)}: there is no rule for "${part}"; add one to scripts/check-imports.mjs`];
  return [...readFileSync(file, "utf8").matchAll(IMPORT)].flatMap(([, isType, named, bare]) => {
    const target = partOf(join(dirname(file), named ?? bare));
    if (target === part || allowed.includes(target) || (isType && allowed.includes(`${target}:types`)))
      return [];
    return [`${relative(root, file)}: ${part} may not import ${named ?? bare}`];
  });
}

const files = ["src", "routes"]
  .flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => join(root, folder, name)),
  )
  .filter((file) => /\.tsx?$/.test(file));
const faults = files.flatMap(faultsOf);
console.log(faults.join("\n") || `The imports of ${files.length} files go the right way.`);
process.exitCode = faults.length > 0 ? 1 : 0;
