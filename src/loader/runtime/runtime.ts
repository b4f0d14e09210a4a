// Loads a snapshot's modules on one thread: ES modules through Node's hooks, and CommonJS with a `require` of its own.
import Module, { createRequire, register } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import * as zod from "zod";
import * as concurrency from "../../concurrency/index.js";
import * as stepwell from "../../index.js";
import { type CompiledModule, moduleUrl, parseUrl, runtimeKey } from "../compiled-module.js";
import type { PRELOADED } from "../compiler/resolver.js";
import type { Snapshot } from "../snapshot.js";
import { type Awaiter, Awaits } from "./awaits.js";
import type { HooksMessage } from "./hooks.js";
import { mapStacks, withInlineMap } from "./stacks.js";

const OWN_MODULES: Record<(typeof PRELOADED)[number], object> = {
  stepwell,
  "stepwell/concurrency": concurrency,
  zod,
  "zod/v4": zod,
};

const nodeRequire = createRequire(import.meta.url);

/** The hooks are registered once in a thread, since they cannot be taken back. */
let hooksPort: MessagePort | undefined;

/** What a module gets besides its imports. */
interface Scope {
  require: NodeJS.Require;
  module: NodeJS.Module;
  exports: unknown;
  __filename: string;
  __dirname: string;
  meta: object;
  /** Wraps the module's `import()`. */
  inOrder(nativeImport: Import): Import;
}

type Import = (specifier: unknown, options?: object) => Promise<unknown>;

/** Gives an ES module's exports as CommonJS expects them: live, and marked. */
function marked(namespace: object): object {
  const exports = {};
  for (const key of Object.getOwnPropertyNames(namespace))
    Object.defineProperty(exports, key, { enumerable: true, get: () => Reflect.get(namespace, key) });
  return "__esModule" in exports ? exports : Object.defineProperty(exports, "__esModule", { value: true });
}

/** TypeScript may write `require("./data.json").default`, so the data has itself as a hidden default export. */
function parseJson(text: string): unknown {
  const data: unknown = JSON.parse(text);
  if (typeof data !== "object" || data === null || "default" in data) return data;
  return Object.defineProperty(data, "default", { value: data, configurable: true, writable: true });
}

function newModule(file: string): NodeJS.Module {
  return Object.assign(new Module(file), {
    filename: file,
    paths: createRequire(file).resolve.paths("-") ?? [],
  });
}

export class Runtime {
  readonly snapshot: Snapshot;
  readonly #isGuest: boolean;
  /** The modules that have begun to run. Node's cache on a thread of our own, so that packages get the same ones. */
  readonly #cache: NodeJS.Dict<NodeJS.Module>;
  readonly #preloaded = new Map<string, object>();
  /** The loading of each file that has a prelude. */
  readonly #loads = new Map<string, Promise<unknown>>();
  readonly #awaits = new Awaits((file) =>
    (this.snapshot.module(file).prelude ?? []).flatMap((step) => ("file" in step ? step.file : [])),
  );
  #isServed = false;

  /**
   * A guest is on an application's thread. It leaves that application's modules as they are, and shares those that
   * Node can load unaided.
   */
  constructor(snapshot: Snapshot, isGuest: boolean) {
    this.snapshot = snapshot;
    this.#isGuest = isGuest;
    this.#cache = isGuest ? Object.create(null) : nodeRequire.cache;
    Object.defineProperty(globalThis, Symbol.for(runtimeKey(snapshot.id)), { value: this });
  }

  /** Gives a file's exports. Those of CommonJS are also its default export, unless they are marked `__esModule`. */
  async import(file: string): Promise<object> {
    const { format, isPlain, prelude } = this.snapshot.module(file);
    const isShared = this.#isGuest && isPlain;
    for (const path of this.snapshot.handle.dialect.preloads ?? []) await this.#preload(path);
    try {
      if (!isShared) mapStacks(this.snapshot);
      if (prelude && !isShared) await this.#loadInOrder(file, undefined);
      if (format !== "module") {
        const exports = Object(this.requireFile(file));
        return exports.__esModule ? exports : { ...exports, default: exports };
      }
      if (!isShared) this.#serve();
      return await import(isShared ? pathToFileURL(file).href : moduleUrl(file, this.snapshot.id));
    } finally {
      if (!isShared) mapStacks(this.snapshot);
    }
  }

  /** Forgets the modules that have run, so that another snapshot of the same files can be loaded. */
  discard(): void {
    for (const file of this.snapshot.sources) if (this.snapshot.has(file)) delete this.#cache[file];
  }

  /** Called by each ES module as it begins to run. */
  enter(meta: ImportMeta, namespace: object): Scope {
    const file = parseUrl(meta.url)?.file as string;
    const { resolve } = meta;
    Object.assign(meta, this.#metaOf(file), {
      resolve: (specifier: string) => this.#resolveUrl(specifier, file) ?? resolve(specifier),
    });
    this.#cache[file] ??= Object.assign(newModule(file), { exports: marked(namespace), loaded: true });
    this.#awaits.begin(file);
    return this.#scopeOf(newModule(file), () => this.snapshot.module(file), meta);
  }

  /** Runs a project's file as CommonJS, unless it has run, and gives its exports. */
  requireFile(file: string, parent?: NodeJS.Module): unknown {
    const cached = this.#cache[file];
    if (cached) return cached.exports;
    const found = this.snapshot.module(file, true);
    if (this.#isGuest && found.isPlain && found.format !== "module") return nodeRequire(file);
    const compiled = found.format === "module" ? this.snapshot.commonJsCopy(file) : found;
    if (compiled.hasTopLevelAwait)
      throw new Error(
        `${file} cannot be required, since it or a file that it imports has a top-level await. Import it.`,
      );

    const module = Object.defineProperty(newModule(file), "parent", {
      value: parent,
      configurable: true,
      writable: true,
    });
    this.#cache[file] = module;
    try {
      if (compiled.format === "json") module.exports = parseJson(compiled.code);
      else this.#run(module, compiled);
    } catch (error) {
      delete this.#cache[file];
      throw error;
    }
    module.loaded = true;
    return module.exports;
  }

  /** Has Node require a package's file or a built-in module. */
  requirePackage(path: string, parent?: NodeJS.Module): unknown {
    if (this.#preloaded.has(path)) return this.#preloaded.get(path);
    try {
      return parent ? Module.prototype.require.call(parent, path) : nodeRequire(path);
    } catch (error) {
      // Before 20.19, Node cannot require an ES module.
      if (Reflect.get(Object(error), "code") !== "ERR_REQUIRE_ESM") throw error;
      return this.requireFile(path, parent);
    }
  }

  /** Gives a CommonJS module's exports as an import sees them, with a default export. */
  asNamespace(exports: unknown, honoursMark: boolean): object {
    const fields = Object(exports);
    if (honoursMark && fields.__esModule && "default" in fields) return fields;
    const isFixed = Object.getOwnPropertyDescriptor(fields, "default")?.configurable === false;
    if (isFixed) return Object.create(fields, { default: { value: exports } });
    return new Proxy(fields, { get: (target, key) => (key === "default" ? exports : target[key]) });
  }

  /** Imports a package's file, so that `require` can give it although it has a top-level await. */
  async #preload(path: string): Promise<void> {
    if (!this.#preloaded.has(path)) this.#preloaded.set(path, marked(await import(pathToFileURL(path).href)));
  }

  /** Does an `import()` of a file that has a prelude. */
  async importInOrder(file: string, awaiter: Awaiter | undefined = this.#awaits.current): Promise<unknown> {
    if (!awaiter) return this.#loadInOrder(file, undefined);
    // A helper's top level may make the import before the file that will await it has any exports.
    if (this.#awaits.leadsTo(file, awaiter.file)) await awaiter.begun;
    return this.#awaits.wait(awaiter.file, file, () => this.#loadInOrder(file, awaiter.file));
  }

  /**
   * Loads a file that has a prelude, and gives its exports. Node alone would run the imports that follow a top-level
   * await meanwhile. `awaiter` is the file that waits for it. If it waits for that file in turn, it gives the exports
   * made so far.
   */
  async #loadInOrder(file: string, awaiter: string | undefined): Promise<unknown> {
    if ((this.#cache[file] || this.#loads.has(file)) && this.#awaits.leadsTo(file, awaiter))
      return this.#cache[file]?.exports;
    // A tick later, so that it is known to be loading by then.
    const loading = this.#loads.get(file) ?? Promise.resolve().then(() => this.#loadAsAwaiter(file, awaiter));
    this.#loads.set(file, loading);
    return loading;
  }

  /** If the file or its cycle has a top-level await, the imports that are made meanwhile count as awaited by it. */
  #loadAsAwaiter(file: string, awaiter: string | undefined): Promise<unknown> {
    const cycle = new Set([file]);
    for (const each of cycle)
      for (const step of this.snapshot.module(each).prelude ?? [])
        if ("file" in step && step.isInCycle) cycle.add(step.file);
    const load = (): Promise<unknown> => this.#load(file, awaiter);
    const awaits = [...cycle].some((each) => this.snapshot.module(each).hasTopLevelAwait);
    return awaits ? this.#awaits.load(file, cycle, load) : load();
  }

  async #load(file: string, awaiter: string | undefined): Promise<unknown> {
    const compiled = this.snapshot.module(file);
    this.#serve();
    if (compiled.format !== "module") return this.#loadCommonJs(file, compiled, awaiter);
    await this.#runPrelude(file, awaiter, new Set());
    // A computed path has led to it, or it would be CommonJS. Node would wait for ever for the file that awaits it.
    if (this.#awaits.leadsTo(file, awaiter))
      return this.#loadCommonJs(file, this.snapshot.commonJsCopy(file), awaiter);
    return import(moduleUrl(file, this.snapshot.id));
  }

  async #loadCommonJs(file: string, compiled: CompiledModule, awaiter: string | undefined): Promise<unknown> {
    if (this.#cache[file]) return this.#cache[file].exports;
    const module = newModule(file);
    this.#cache[file] = module;
    this.#awaits.begin(file);
    try {
      await this.#runPrelude(file, awaiter, new Set());
      await this.#run(module, compiled);
    } catch (error) {
      delete this.#cache[file];
      throw error;
    }
    module.loaded = true;
    return module.exports;
  }

  /** The files of a cycle do not run here, but together with the first of them. `cycle` has those that were met. */
  async #runPrelude(file: string, awaiter: string | undefined, cycle: Set<string>): Promise<void> {
    const compiled = this.snapshot.module(file);
    cycle.add(file);
    for (const step of compiled.prelude ?? []) {
      if ("url" in step) await import(step.url);
      else if ("preload" in step) await this.#preload(step.preload);
      else if ("required" in step) this.#scopeOf(newModule(file), () => compiled, {}).require(step.required);
      else if (!step.isInCycle) await this.#loadInOrder(step.file, awaiter);
      else if (!cycle.has(step.file)) await this.#runPrelude(step.file, awaiter, cycle);
    }
  }

  /** Gives the file that an `import()` leads to, if that has a prelude. */
  #waitingTarget(
    specifier: string,
    importer: string,
    { waitingImports }: CompiledModule,
  ): string | undefined {
    if (Object.hasOwn(waitingImports, specifier)) return waitingImports[specifier];
    const file = parseUrl(this.snapshot.importUrl(specifier, importer))?.file;
    return file !== undefined && this.snapshot.module(file).prelude ? file : undefined;
  }

  #serve(): void {
    if (this.#isServed) return;
    this.#isServed = true;
    if (!hooksPort) {
      const { port1, port2 } = new MessageChannel();
      register("./hooks.js", import.meta.url, { data: { port: port2 }, transferList: [port2] });
      hooksPort = port1;
    }
    hooksPort.postMessage({ handle: this.snapshot.handle, isGuest: this.#isGuest } satisfies HooksMessage);
  }

  #run(module: NodeJS.Module, compiled: CompiledModule): Promise<void> | undefined {
    if (compiled.usesImport) this.#serve();
    // Compiled under its URL, which is how the hooks know whose an `import()` is.
    const script = new Module("") as Module & { _compile(code: string, name: string): void };
    script._compile(withInlineMap(compiled), moduleUrl(module.filename, this.snapshot.id));
    const scope = this.#scopeOf(module, () => compiled, this.#metaOf(module.filename));
    const { exports, require, __filename, __dirname } = scope;
    return script.exports.call(exports, exports, require, module, __filename, __dirname, scope);
  }

  #metaOf(file: string): object {
    const resolve = (specifier: string): string =>
      this.#resolveUrl(specifier, file) ?? pathToFileURL(createRequire(file).resolve(specifier)).href;
    return {
      url: pathToFileURL(file).href,
      filename: file,
      dirname: dirname(file),
      env: process.env,
      resolve,
    };
  }

  #resolveUrl(specifier: string, file: string): string | undefined {
    const target = this.snapshot.tryResolve(specifier, file, "import");
    if (target?.kind === "other") return /^\w+:/.test(specifier) ? specifier : `node:${specifier}`;
    if (target) return pathToFileURL(target.path).href;
    // Node gives a path's URL whether or not a file is there.
    return /^(\.{0,2}\/|file:|\.{1,2}$)/.test(specifier)
      ? new URL(specifier, pathToFileURL(file)).href
      : undefined;
  }

  #scopeOf(module: NodeJS.Module, compiled: () => CompiledModule, meta: object): Scope {
    const file = module.filename;
    const native = createRequire(file);
    const targetOf = (specifier: string) => this.snapshot.requireTarget(specifier, file, compiled());
    const load = (specifier: string): unknown => {
      const { kind, path } = targetOf(specifier);
      if (kind === "own") return marked(Reflect.get(OWN_MODULES, specifier));
      if (kind === "project") return this.requireFile(path, module);
      return this.requirePackage(path, module);
    };
    const resolve = (specifier: string, options?: { paths?: string[] }): string =>
      options ? native.resolve(specifier, options) : targetOf(specifier).path;
    const require = Object.assign(load, native, {
      resolve: Object.assign(resolve, { paths: native.resolve.paths }),
      cache: this.#cache,
    });
    module.require = require;
    const inOrder =
      (nativeImport: Import): Import =>
      async (specifier, options) => {
        const target = this.#waitingTarget(String(specifier), file, compiled());
        if (target === undefined) return nativeImport(specifier, options);
        const isAwaitedHere = !module.loaded && compiled().hasTopLevelAwait;
        return this.importInOrder(target, isAwaitedHere ? { file } : undefined);
      };
    return {
      require,
      module,
      exports: module.exports,
      __filename: file,
      __dirname: dirname(file),
      meta,
      inOrder,
    };
  }
}
