// Decides what each import leads to: its target itself wherever that will do, and otherwise an adapter.
import { createHash } from "node:crypto";
import { pathToFileURL } from "node:url";
import { adapterUrl, moduleUrl, type Target } from "../compiled-module.js";
import { commonJsAdapter, moduleAdapter, WHOLE } from "./adapters.js";
import type { Graph } from "./graph.js";
import type { Dependency, SourceFile } from "./source-file.js";
import { type Edit, replace } from "./syntax.js";

export interface Link {
  url: string;
  /** The source of the adapter at `url`, if it is one. */
  adapter?: string;
  edits: Edit[];
  /** Whether Node would make the same of the import by itself. */
  isNative: boolean;
}

function urlOf({ kind, path }: Target, id: string): string {
  return kind === "project" ? moduleUrl(path, id) : kind === "other" ? path : pathToFileURL(path).href;
}

function adapted(id: string, adapter: string, rest: Partial<Link> = {}): Link {
  const digest = createHash("sha256").update(adapter).digest("hex").slice(0, 24);
  return { url: adapterUrl(digest, id), adapter, edits: [], isNative: false, ...rest };
}

/** Gives a link that only runs the module at `url`. Through it, the hooks know whose import that is. */
export function linkForEffect(id: string, url: string): Link {
  return adapted(id, `import ${JSON.stringify(url)};`);
}

type Use = Pick<Dependency, "names" | "namespaces" | "isWhole" | "isStatic" | "isDynamic" | "hasAttributes">;
type Importer = Pick<SourceFile, "isCompiled" | "isInCommonJsPackage">;

export function link(graph: Graph, id: string, importer: Importer, use: Use, target: Target): Link {
  const url = urlOf(target, id);
  const direct = { url, edits: [], isNative: true };
  const format = graph.formatOf(target);
  const missing = (): string[] => [...use.names].filter((name) => !graph.namesOf(target).has(name));
  if (format === "module") {
    const isUnknown = target.kind === "other" && /^(?!node:)\w+:|\?/.test(target.path);
    if (isUnknown || missing().length === 0) return direct;
    return adapted(id, moduleAdapter(url, graph.namesOf(target).has("default"), missing()));
  }

  if (!/\.([cm]?[jt]sx?|json|node)$/.test(target.path)) return direct;

  // Always by an adapter: if CommonJS that Node imports throws, Node 20 also reports an unhandled rejection.
  const isNative =
    !importer.isCompiled &&
    missing().length === 0 &&
    (format === "json" ? use.hasAttributes === true : !target.path.endsWith(".node"));
  const isTranspiled = target.kind === "project" && graph.isTranspiled(target);
  const honoursMark =
    format !== "json" && (isTranspiled || (importer.isCompiled && importer.isInCommonJsPackage));
  const edits = use.namespaces.map(({ node, name }) => replace(node, `{ "${WHOLE}" as ${name} }`));
  const names = new Set([
    ...use.names,
    ...(edits.length > 0 ? [WHOLE] : []),
    ...(use.isWhole ? graph.namesOf(target) : []),
  ]);
  if (use.isDynamic) names.add("default");
  // A static import's target has run by then, in its importer's prelude.
  const isAwaited = !use.isStatic && graph.isWaiting(target);
  const adapter = commonJsAdapter(id, target, [...names].sort(), honoursMark, isAwaited);
  return adapted(id, adapter, { edits, isNative });
}
