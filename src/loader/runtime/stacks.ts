// Gives a snapshot's modules their true paths and lines in stack traces. Node's own support for source maps would
// also read those of every package, and change the stacks of an application that embeds the service.
import { SourceMap } from "node:module";
import { type CompiledModule, originalPlace, parseUrl } from "../compiled-module.js";
import type { Snapshot } from "../snapshot.js";

const FRAME = /(file:\/\/\S+?\?stepwell=\w+)(?::(\d+:\d+))?/g;

const snapshots = new Map<string, Snapshot>();
const maps = new Map<string, SourceMap | undefined>();
let installed: typeof Error.prepareStackTrace | undefined;

/** Gives the code with its source map, for a debugger. */
export function withInlineMap({ code, map }: CompiledModule): string {
  if (map === undefined) return code;
  return `${code}\n//# ${"sourceMappingURL"}=data:application/json;base64,${Buffer.from(map).toString("base64")}`;
}

/** Rewrites each URL of a snapshot's module in the text, with its line and column, as a place in the source. */
export function toSourcePlaces(text: string): string {
  if (!text.includes("?stepwell=")) return text;
  return text.replace(FRAME, (frame, url: string, place?: string) => {
    const { id = "", file } = parseUrl(url) ?? {};
    const snapshot = snapshots.get(id);
    if (!snapshot || !file) return frame;
    if (!place) return file;
    if (!maps.has(url)) {
      const map = snapshot.compiled(file)?.map;
      maps.set(url, map === undefined ? undefined : new SourceMap(JSON.parse(map)));
    }
    return `${file}:${originalPlace(maps.get(url), place)}`;
  });
}

/** Call it before the snapshot's code runs, and again after: that code may have installed a formatter of its own. */
export function mapStacks(snapshot: Snapshot): void {
  snapshots.set(snapshot.id, snapshot);
  if (installed && Error.prepareStackTrace === installed) return;
  const format: typeof Error.prepareStackTrace =
    Error.prepareStackTrace ?? ((error, frames) => [error, ...frames].join("\n    at "));
  installed = (error, frames) => {
    const stack = format(error, frames);
    return typeof stack === "string" ? toSourcePlaces(stack) : stack;
  };
  Error.prepareStackTrace = installed;
}
