// Loads job modules, TypeScript included, with no build step.

import { readdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { createJiti } from "jiti";
import * as zod from "zod";
import * as concurrency from "../concurrency/index.js";
import * as stepwell from "../index.js";
import { messageOf, StepwellError } from "../model/errors.js";

const MODULE = /\.m?[jt]s$/;
const SKIPPED = /^[_.]|^node_modules$|^tests?$|\.(test|spec|d)\.m?[jt]s$/;

const jiti = createJiti(import.meta.url, {
  // So that a jobs folder needs no node_modules of its own.
  virtualModules: { stepwell, "stepwell/concurrency": concurrency, zod, "zod/v4": zod },
  interopDefault: false,
});

/** Gives the paths of the job modules in a folder and the folders below it. Throws if it cannot be read. */
export function findModules(folder: string): string[] {
  // Links are followed, and may lead in a circle.
  const walked = new Set<string>();
  const walk = (parent: string): string[] => {
    if (walked.size === walked.add(realpathSync(parent)).size) return [];
    return readdirSync(parent)
      .filter((name) => !SKIPPED.test(name))
      .flatMap((name) => {
        const path = join(parent, name);
        if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return walk(path);
        return MODULE.test(name) ? realpathSync(path) : [];
      });
  };
  try {
    return [...new Set(walk(resolve(folder)))].sort();
  } catch (error) {
    const message = `Cannot read the jobs folder ${folder} (${messageOf(error)}). Name another with --jobs.`;
    throw new StepwellError("invalid_config", message);
  }
}

/** Gives the first place in the user's own code that the error mentions, as `file:line:column`. */
function placeOf(error: unknown, file: string): string {
  const text = error instanceof Error ? `${error.message}\n${error.stack}` : "";
  const folder = dirname(file);
  const lines = decodeURI(text.replace(/%(?![0-9a-f]{2})/gi, "%25")).split("\n");
  for (const line of lines.filter(
    (each) => each.includes(folder) && !each.includes("node_modules", folder.length),
  )) {
    const place = /^.+?:\d+(:\d+)?/.exec(line.slice(line.indexOf(folder)))?.[0];
    if (place) return place;
  }
  return file;
}

/** Throws if a module exports a job's class, not an instance. It would otherwise load silently, with no job type. */
function refuseUnmadeClass(exports: object): void {
  const main = "default" in exports ? exports.default : undefined;
  if (typeof main !== "function" || "run" in main) return;
  if (Object.prototype.toString.call(main.prototype?.run) !== "[object GeneratorFunction]") return;
  throw new Error(
    `it exports a class, but a job type is an object; write export default new ${main.name}().`,
  );
}

/** Imports a job module. Throws `invalid_module` if that fails. */
export async function importModule(file: string): Promise<object> {
  try {
    const exports: object = Object(await jiti.import(file));
    refuseUnmadeClass(exports);
    return exports;
  } catch (error) {
    const [reason] = messageOf(error).split("\n");
    const place = placeOf(error, file);
    const where = place.startsWith(file) ? place : `${file}, at ${place}`;
    throw new StepwellError("invalid_module", `Cannot load the job module ${where}: ${reason?.trim()}`);
  }
}

/** Whether a job module, or a file that has been compiled or required for one, is gone or has changed since `time`. */
export function haveModulesChanged(files: readonly string[], time: number): boolean {
  return [...files, ...Object.keys(jiti.cache)].some(
    (file) => (statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? Infinity) > time,
  );
}
