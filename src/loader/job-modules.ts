// A service's job modules: found, compiled once for all its threads, and loaded on the thread that starts it.
import type { Log } from "../platform/log.js";
import type { Catalog } from "./catalog.js";
import { compileApart } from "./compile-apart.js";
import type { Dialect, Findings } from "./compiled-module.js";
import { type FoundModules, scanFolder } from "./find-modules.js";
import { CHOSEN, type Importer, importFrom, type ModulesHandle } from "./modules.js";
import { Runtime } from "./runtime/runtime.js";
import { SharedMap } from "./shared-map.js";
import { warnIfSlow } from "./slow-load.js";
import { Snapshot, sourcesIn } from "./snapshot.js";

const STILL_LOADING =
  "A job module is still loading. A top-level await in it, or in a file that it imports, has not ended";

let isGuest = true;

/** Says that no application runs on this thread, so that the job modules may use Node's module cache as their own. */
export function claimThread(): void {
  isGuest = false;
}

/** The other dialects in which a project might load, if it does not as its settings say. */
function fallbacksOf({ requiredModules, hasOtherZod, hasStandardDecorators }: Findings): Dialect[] {
  const choices: Dialect[][] = [
    requiredModules.length > 0 ? [{ preloads: requiredModules }] : [],
    hasOtherZod ? [{ ownZod: "compiled" }, { ownZod: "all" }] : [],
    hasStandardDecorators ? [{ hasLegacyDecorators: true }] : [],
  ];
  const dialects: Dialect[] = [{}];
  for (const choice of choices)
    dialects.push(...choice.flatMap((change) => dialects.map((earlier) => ({ ...earlier, ...change }))));
  return dialects.slice(1);
}

function warningsOf({ ownZod, hasLegacyDecorators }: Dialect): string[] {
  const zod =
    "The job modules do not load with the project's zod, so they get Stepwell's zod 4. Install zod 4 in the project, or write them for the version that it has";
  const decorators =
    'The job modules load only with legacy decorators. Set "experimentalDecorators" in tsconfig.json';
  return [...(ownZod ? [zod] : []), ...(hasLegacyDecorators ? [decorators] : [])];
}

export class JobModules {
  readonly handle: ModulesHandle;
  readonly #found: FoundModules;
  readonly #map = new SharedMap();
  readonly #first = Snapshot.create(this.#map);
  readonly #compiling: Promise<Findings> | undefined;
  #missing: readonly string[] = [];

  /** Begins to compile them. Throws if the folder cannot be read. */
  constructor(folder: string | undefined, compile = compileApart) {
    this.#found = folder === undefined ? { files: [], skipped: [] } : scanFolder(folder);
    this.handle = { files: this.#found.files, buffer: this.#map.buffer };
    if (this.#found.files.length > 0) this.#compiling = compile(this.#first, this.#found.files);
    // `load` awaits it, but perhaps only later.
    this.#compiling?.catch(() => {});
  }

  /** The project's files that have been read so far, and the paths at which one is missing. */
  get dependencies(): string[] {
    return [...sourcesIn(this.#map), ...this.#missing];
  }

  /**
   * Has `collect` import the job modules on this thread. The threads that have joined wait
   * until it is known in which dialect they load.
   */
  async load(
    log: Log,
    collect: (files: string[], importModule: Importer) => Promise<Catalog>,
  ): Promise<Catalog> {
    const { files } = this.#found;
    const first = this.#first;
    const attempt = async (snapshot: Snapshot): Promise<Catalog> => {
      const runtime = new Runtime(snapshot, isGuest);
      const importFile: Importer = (file) =>
        warnIfSlow(importFrom(runtime, file), () => log("warn", STILL_LOADING, { file }), !isGuest);
      const catalog = await collect(files, importFile).catch((error: unknown) => {
        runtime.discard();
        throw error;
      });
      this.#choose(snapshot);
      this.#logUnused(log, catalog);
      return catalog;
    };
    try {
      const findings = await this.#compiling;
      this.#missing = findings?.missing ?? [];
      for (const warning of findings?.warnings ?? []) log("warn", warning);
      const fallbacks = findings ? fallbacksOf(findings) : [];
      if (fallbacks.length === 0) this.#choose(first);
      return await attempt(first).catch(async (error: Error) => {
        for (const dialect of fallbacks) {
          const snapshot = Snapshot.create(this.#map, dialect);
          snapshot.compile(files);
          const catalog = await attempt(snapshot).catch(() => undefined);
          if (!catalog) continue;
          for (const warning of warningsOf(dialect)) log("warn", warning, { cause: error.message });
          return catalog;
        }
        throw error;
      });
    } finally {
      // If nothing loads, no thread is to wait for ever.
      this.#choose(first);
    }
  }

  /** Only the first choice counts. */
  #choose({ handle }: Snapshot): void {
    this.#map.set(CHOSEN, { ...handle, buffer: undefined });
  }

  #logUnused(log: Log, catalog: Catalog): void {
    const { files, skipped } = this.#found;
    const used = new Set(catalog.names().flatMap((name) => catalog.versions(name).map(({ file }) => file)));
    const unused = files.filter((file) => !used.has(file));
    if (skipped.length > 0)
      log("info", "Not loaded as job modules, because of their names", { files: skipped });
    if (unused.length > 0) log("info", "These modules gave no job type", { files: unused });
  }
}
