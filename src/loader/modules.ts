// Imports job modules on one thread, and says what is wrong with one that does not load.
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { messageOf, StepwellError } from "../model/errors.js";
import { scanFolder } from "./find-modules.js";
import { Runtime } from "./runtime/runtime.js";
import { toSourcePlaces } from "./runtime/stacks.js";
import { SharedMap } from "./shared-map.js";
import { Snapshot, type SnapshotHandle } from "./snapshot.js";

/** The key in a service's shared map under which it says which snapshot its threads are to run. */
export const CHOSEN = "chosen";
/** The key of the environment data by which a thread passes its snapshot on to the threads that it starts. */
const INHERITED = "stepwell.snapshot";

/** What a thread is given to load a service's job modules. */
export interface ModulesHandle {
  /** The paths of all job modules, in the order in which they load. */
  files: string[];
  buffer: SharedArrayBuffer;
}

export type Importer = (file: string) => Promise<object>;

let threadRuntime: Runtime | undefined;

/** Gives the paths of the job modules in a folder and the folders below it. Throws if it cannot be read. */
export function findModules(folder: string): string[] {
  return scanFolder(folder).files;
}

/**
 * Makes `importModule` give a service's code, on this thread and on those that it starts, and gives the job modules'
 * paths. It blocks until that code is compiled.
 */
export function joinModules({ files, buffer }: ModulesHandle): string[] {
  const chosen = new SharedMap(buffer).waitFor<Omit<SnapshotHandle, "buffer">>(CHOSEN);
  setEnvironmentData(INHERITED, { ...chosen, buffer });
  return files;
}

/** Gives the first place in the user's own code that the error mentions, as `file:line:column`. */
function placeOf(error: unknown, sources: string[]): string | undefined {
  const text = error instanceof Error ? toSourcePlaces(`${error.message}\n${error.stack}`) : "";
  for (const line of text
    .replace(/(%[0-9a-f]{2})+/gi, (code) => Buffer.from(code.replaceAll("%", ""), "hex").toString())
    .split("\n")) {
    const file = sources.find((each) => line.includes(`${each}:`) || line.endsWith(`at ${each}`));
    if (file) return file + (/^:\d+(:\d+)?/.exec(line.slice(line.indexOf(file) + file.length))?.[0] ?? "");
  }
  return undefined;
}

function reasonOf(error: unknown): string {
  const [reason = ""] = toSourcePlaces(messageOf(error)).split("\n");
  if (!/Module did not self-register|not context-aware|non context-aware/.test(reason)) return reason.trim();
  return (
    `${reason.trim()} This native addon cannot be loaded by more than one thread, and every thread loads the job ` +
    "modules. Upgrade it to a version that supports worker threads, or have a task run it in a child process."
  );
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

/** Imports a job module from a runtime's snapshot. Throws `invalid_module` if that fails. */
export async function importFrom(runtime: Runtime, file: string): Promise<object> {
  try {
    const exports = await runtime.import(file);
    refuseUnmadeClass(exports);
    return exports;
  } catch (error) {
    const place = placeOf(error, runtime.snapshot.sources) ?? file;
    const where = place.startsWith(file) ? place : `${file}, at ${place}`;
    throw new StepwellError("invalid_module", `Cannot load the job module ${where}: ${reasonOf(error)}`);
  }
}

/** Imports a job module of the service that this thread has joined. Outside a service, it reads the file as it is. */
export function importModule(file: string): Promise<object> {
  if (!threadRuntime) {
    const handle = getEnvironmentData(INHERITED) as SnapshotHandle | undefined;
    threadRuntime = new Runtime(handle ? new Snapshot(handle) : Snapshot.create(), !handle);
  }
  return importFrom(threadRuntime, file);
}
