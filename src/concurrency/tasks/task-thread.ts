// The entry point of a TaskPool's threads: imports a module and calls one of its exports.
export interface TaskCall {
  moduleUrl: string;
  exportName: string;
  argument: unknown;
}

export default async function runTask({ moduleUrl, exportName, argument }: TaskCall): Promise<unknown> {
  const exports: Record<string, unknown> = await import(moduleUrl);
  const task = exports[exportName];
  if (typeof task === "function") return task(argument);
  throw new TypeError(`${moduleUrl} exports no function named ${JSON.stringify(exportName)}`);
}
