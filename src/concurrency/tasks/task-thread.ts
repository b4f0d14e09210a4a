// The entry point of a TaskPool's threads: imports a module and calls one of its exports.
export interface TaskCall {
  moduleUrl: string;
  exportName: string;
  argument: unknown;
}

/** Where module hooks are registered, every `import()` is a round trip to their thread, even for a loaded module. */
const modules = new Map<string, Record<string, unknown>>();

export default async function runTask({ moduleUrl, exportName, argument }: TaskCall): Promise<unknown> {
  const exports: Record<string, unknown> = modules.get(moduleUrl) ?? (await import(moduleUrl));
  modules.set(moduleUrl, exports);
  const task = exports[exportName];
  if (typeof task === "function") return task(argument);
  throw new TypeError(`${moduleUrl} exports no function named ${JSON.stringify(exportName)}`);
}
