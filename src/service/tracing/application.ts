// Joins a thread's SDK to the application's `@opentelemetry/api`, which may be another copy, of another version.
//
// The copies on a thread share one global object, on three conditions. Each part of it can be registered once, so the
// application must have had its chance first. Only a copy of the object's own version may add to it, and only one that
// is no newer may read it. And a tracer that was asked for before then follows only its own copy's provider.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type * as Api from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from "@opentelemetry/core";

interface Registered {
  trace?: Api.TracerProvider;
  context?: Api.ContextManager;
  propagation?: Api.TextMapPropagator;
}

const registered = (): Registered => Reflect.get(globalThis, Symbol.for("opentelemetry.js.api.1")) ?? {};

/** Gives the copies that this thread has loaded, newest first. Node loads the package as CommonJS, even for an `import`. */
function loadedCopies(): (typeof Api)[] {
  const { cache } = createRequire(import.meta.url);
  return Object.keys(cache)
    .filter((file) => file.endsWith(join("build", "src", "index.js")))
    .map((file) => ({
      api: cache[file]?.exports,
      version: String(cache[join(dirname(file), "version.js")]?.exports?.VERSION),
    }))
    .filter(({ api, version }) => version.startsWith("1.") && api?.ProxyTracerProvider)
    .sort((a, b) => b.version.localeCompare(a.version, "en", { numeric: true }))
    .map(({ api }) => api);
}

/** Registers the provider, a context manager and a propagator: each unless the application has registered its own. */
export function offerToApplication(provider: Api.TracerProvider): void {
  const copies = loadedCopies();
  if (!registered().trace) {
    for (const { trace, ProxyTracerProvider } of copies) {
      const proxy = trace.getTracerProvider();
      if (proxy instanceof ProxyTracerProvider) proxy.setDelegate(provider);
    }
    copies.some(({ trace }) => trace.setGlobalTracerProvider(provider));
  }
  if (!registered().context) {
    const manager = new AsyncLocalStorageContextManager();
    copies.some(({ context }) => context.setGlobalContextManager(manager));
  }
  if (!registered().propagation) {
    const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
    copies.some(({ propagation }) =>
      propagation.setGlobalPropagator(new CompositePropagator({ propagators })),
    );
  }
}

/** Calls `work` in a context. It goes straight to the thread's manager, which our own copy may be too new to read. */
export function withContext<Result>(context: Api.Context, work: () => Result): Result {
  const manager = registered().context;
  return manager ? manager.with(context, work) : work();
}
