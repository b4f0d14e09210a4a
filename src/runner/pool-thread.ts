// What a thread of the task pool runs. Outcomes cross back encoded, since cloning would strip an error's fields.
import { encodeError } from "../model/stored-error.js";
import type { Encoded } from "../model/value.js";
import { failingOnStrays } from "./pool-strays.js";
import { encodeResult } from "./steps/task-result.js";
import type { Catalog } from "./types/catalog.js";
import { loadCatalog } from "./types/modules.js";

export interface PoolCall {
  file: string;
  type: string;
  version: number;
  task: string;
  argument: unknown;
  /** Notified just before the task is called. */
  started: Int32Array;
}

export type PoolOutcome = { result: Encoded } | { error: Encoded };

const catalogs = new Map<string, Catalog>();

export async function runPoolTask({
  file,
  type,
  version,
  task,
  argument,
  started,
}: PoolCall): Promise<PoolOutcome> {
  try {
    const catalog = catalogs.get(file) ?? (await loadCatalog([file]));
    catalogs.set(file, catalog);
    const run = catalog.get(type, version)?.tasks.get(task);
    if (!run)
      throw new Error(`${file} has changed since the service started, and lacks this task. Restart it.`);
    Atomics.notify(started, 0);
    return { result: encodeResult(await failingOnStrays(() => run(argument)), task) };
  } catch (error) {
    return { error: encodeError(error) };
  }
}
