// A project's code as a service runs it. It lies in shared memory: what one thread has read or compiled, all others
// get from there, however the files have changed since. Nothing is written to disk.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import type { CompiledModule, Dialect, Findings, Target } from "./compiled-module.js";
import { Compiler } from "./compiler/compiler.js";
import type { Condition } from "./compiler/resolver.js";
import { SharedMap } from "./shared-map.js";

const SOURCE = "source ";

/** What another thread needs to open a snapshot. */
export interface SnapshotHandle {
  id: string;
  dialect: Dialect;
  /** When the service's process began. */
  processStart: number;
  buffer: SharedArrayBuffer;
}

/** An error whose stack has just the one place, since the loader's own frames would tell the reader nothing. */
function atPlace<Fault extends Error>(error: Fault, place: string): Fault {
  return Object.assign(error, { stack: `${error.name}: ${error.message}\n    at ${place}` });
}

function own<Value>(record: Record<string, Value> | undefined, key: string): Value | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

/** The files that have been read into a map: code, and the settings for it. */
export function sourcesIn(map: SharedMap): string[] {
  return map.keys().flatMap((key) => (key.startsWith(SOURCE) ? key.slice(SOURCE.length) : []));
}

export class Snapshot {
  readonly handle: SnapshotHandle;
  readonly #map: SharedMap;
  readonly #modules = new Map<string, CompiledModule>();

  /** Snapshots in one map share their sources. */
  static create(map = new SharedMap(), dialect: Dialect = {}): Snapshot {
    return new Snapshot({
      id: randomBytes(4).toString("hex"),
      dialect,
      processStart: performance.timeOrigin,
      buffer: map.buffer,
    });
  }

  constructor(handle: SnapshotHandle) {
    this.handle = handle;
    this.#map = new SharedMap(handle.buffer);
  }

  get id(): string {
    return this.handle.id;
  }

  get sources(): string[] {
    return sourcesIn(this.#map);
  }

  /** Compiles these files and all that they import. */
  compile(files: readonly string[], areRequired = false): Findings {
    const compiler = this.#newCompiler();
    for (const [file, module] of compiler.compile(files, areRequired))
      this.#map.set(`${this.id} ${file}`, module);
    return compiler.findings;
  }

  has(file: string): boolean {
    return this.#map.has(`${this.id} ${file}`);
  }

  compiled(file: string): CompiledModule | undefined {
    const module = this.#modules.get(file) ?? this.#map.get<CompiledModule>(`${this.id} ${file}`);
    if (module) this.#modules.set(file, module);
    return module;
  }

  /** Gives a file's module, and compiles it if no thread has. Throws if it is invalid. */
  module(file: string, isRequired = false): CompiledModule {
    if (!this.compiled(file)) this.compile([file], isRequired);
    const module = this.compiled(file) as CompiledModule;
    if (module.error) throw atPlace(new SyntaxError(module.error.message), module.error.place);
    return module;
  }

  /** Gives a CommonJS form of a file that was compiled as an ES module. */
  commonJsCopy(file: string): CompiledModule {
    const key = `${this.id} copy ${file}`;
    if (!this.#map.has(key)) this.#map.set(key, this.#newCompiler().compile([file], true).get(file));
    return this.#map.get(key) as CompiledModule;
  }

  adapter(url: string): string | undefined {
    return this.#map.get(url);
  }

  /** Gives the URL that an import leads to. Throws if there is none. */
  importUrl(specifier: string, importer: string): string {
    return (
      own(this.compiled(importer)?.imports, specifier) ??
      this.#once(`import ${importer} ${specifier}`, () =>
        this.linkWhole(this.#resolve(specifier, importer, "import")),
      )
    );
  }

  /** Gives what a `require` leads to. Throws if there is nothing. */
  requireTarget(specifier: string, importer: string, { requires }: CompiledModule): Target {
    return (
      own(requires, specifier) ??
      this.#once(`require ${importer} ${specifier}`, () => this.#resolve(specifier, importer, "require"))
    );
  }

  /** Gives the URL for an import that may take any of the target's exports. */
  linkWhole(target: Target): string {
    if (target.kind === "project") this.module(target.path);
    return this.#newCompiler().linkWhole(target);
  }

  /** Resolves a specifier that was not known at the start, or that led nowhere then. */
  tryResolve(specifier: string, importer: string, condition: Condition): Target | undefined {
    return this.#newCompiler().resolve(specifier, importer, condition);
  }

  #resolve(specifier: string, importer: string, condition: Condition): Target {
    const target = this.tryResolve(specifier, importer, condition);
    if (target) return target;
    const code = condition === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
    const place = own(this.compiled(importer)?.missing, specifier);
    const error = Object.assign(new Error(`Cannot find module '${specifier}'`), { code });
    throw atPlace(error, place ? `${importer}:${place}` : importer);
  }

  #once<Value>(name: string, make: () => Value): Value {
    const key = `${this.id} ${name}`;
    if (!this.#map.has(key)) this.#map.set(key, make());
    return this.#map.get(key) as Value;
  }

  /** A new one each time, since a compiler remembers which files do not exist. */
  #newCompiler(): Compiler {
    return new Compiler({
      ...this.handle,
      read: (file) => {
        if (!this.#map.has(SOURCE + file))
          this.#map.set(SOURCE + file, readFileSync(file, "utf8").replace(/^\uFEFF/, ""));
        return this.#map.get(SOURCE + file) as string;
      },
      compiled: (file) => this.compiled(file),
      addAdapter: (url, source) => this.#map.set(url, source),
    });
  }
}
