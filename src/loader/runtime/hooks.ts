// Node's module hooks, which it runs on a thread of their own. They answer for a snapshot's modules, and pass on
// whatever the application imports itself.
import type { InitializeHook, LoadHook, ResolveFnOutput, ResolveHook } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { parseUrl } from "../compiled-module.js";
import { Snapshot, type SnapshotHandle } from "../snapshot.js";
import { withScope } from "./package-scope.js";
import { withInlineMap } from "./stacks.js";

/** Sent for each snapshot, before any of its modules is imported. */
export interface HooksMessage {
  handle: SnapshotHandle;
  isGuest: boolean;
}

interface Served {
  snapshot: Snapshot;
  isGuest: boolean;
}

type Context = Parameters<ResolveHook>[1];
type NextResolve = Parameters<ResolveHook>[2];

const INSTALLED = /^file:.*\/node_modules\//;

let port: MessagePort;
const served = new Map<string, Served>();
/** The snapshot that has led to each package's file. */
const reached = new Map<string, Served>();
/** The snapshot that has the thread to itself, if one has. */
let owner: Served | undefined;

export const initialize: InitializeHook<{ port: MessagePort }> = (data) => {
  port = data.port;
};

function servedBy(id: string): Served | undefined {
  while (!served.has(id)) {
    const message: HooksMessage | undefined = receiveMessageOnPort(port)?.message;
    // The URL is from another copy of Stepwell.
    if (!message) return undefined;
    const entry = { snapshot: new Snapshot(message.handle), isGuest: message.isGuest };
    served.set(message.handle.id, entry);
    if (!entry.isGuest) owner = entry;
  }
  return served.get(id);
}

async function follow(
  url: string,
  by: Served,
  context: Context,
  next: NextResolve,
): Promise<ResolveFnOutput> {
  const own = parseUrl(url);
  const isShared = own?.file !== undefined && by.isGuest && by.snapshot.module(own.file).isPlain;
  if (own?.file && isShared) return next(pathToFileURL(own.file).href, context);
  if (own) return { url, importAttributes: {}, shortCircuit: true };
  const result = await next(url, context);
  reached.set(result.url, by);
  return result;
}

/** A package resolves as Node has it. It is helped only to Stepwell, to the project's files, and where Node fails. */
async function resolveForPackage(
  specifier: string,
  by: Served,
  context: Context,
  next: NextResolve,
): Promise<ResolveFnOutput> {
  const { snapshot, isGuest } = by;
  const importer = fileURLToPath(context.parentURL as string);
  const help = (): Promise<ResolveFnOutput> | undefined => {
    const target = snapshot.tryResolve(specifier, importer, "import");
    if (!target) return undefined;
    // A package's file stays Node's, although it lies in the same package as its importer.
    const isPackage =
      target.kind === "project" && /\.[cm]?js$/.test(target.path) && !snapshot.compiled(target.path);
    return follow(snapshot.linkWhole(isPackage ? { ...target, kind: "package" } : target), by, context, next);
  };
  const stepwell = /^stepwell(\/|$)/.test(specifier) && help();
  if (stepwell) return stepwell;
  let result: ResolveFnOutput;
  try {
    result = await next(specifier, context);
  } catch (error) {
    return help() ?? Promise.reject(error);
  }
  if (!result.url.startsWith("file:") || result.url.includes("?")) return result;
  const file = fileURLToPath(result.url);
  const isUnloadable =
    /\.[cm]?tsx?$/.test(file) || (file.endsWith(".json") && !context.importAttributes.type);
  // As when an ORM imports the entities that it finds in a folder.
  const isProject = !isGuest && snapshot.has(file);
  if (isUnloadable || isProject) return help() ?? result;
  reached.set(result.url, by);
  return result;
}

export const resolve: ResolveHook = (specifier, context, next) => {
  const own = parseUrl(specifier) ?? parseUrl(context.parentURL);
  const by = own && servedBy(own.id);
  if (by) {
    // An adapter's imports are resolved already.
    const isResolved = parseUrl(specifier) !== undefined || own.file === undefined;
    const url = isResolved ? specifier : by.snapshot.importUrl(specifier, own.file as string);
    return follow(url, by, context, next);
  }
  const { parentURL = "" } = context;
  const user = parentURL.startsWith("file:") ? (reached.get(parentURL) ?? owner) : undefined;
  return user ? resolveForPackage(specifier, user, context, next) : next(specifier, context);
};

export const load: LoadHook = async (url, context, next) => {
  const own = parseUrl(url);
  const snapshot = own && servedBy(own.id)?.snapshot;
  if (!snapshot) {
    const loaded = await next(url, context);
    const { format, source } = loaded;
    if (format !== "module" || !source || !reached.has(url) || !INSTALLED.test(url)) return loaded;
    const text = typeof source === "string" ? source : new TextDecoder().decode(source);
    return { ...loaded, source: withScope(fileURLToPath(url), text) };
  }
  const source = own.file === undefined ? snapshot.adapter(url) : withInlineMap(snapshot.module(own.file));
  return { format: "module", source, shortCircuit: true };
};
