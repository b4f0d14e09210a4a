// A pool thread's entry point. Outcomes are sent back encoded, since cloning would strip an error's fields.

import type { Catalog } from "../../loader/catalog.js";
import { loadCatalog } from "../../loader/load-catalog.js";
import { encodeError } from "../../model/stored-error.js";
import type { PoolCall, PoolOutcome } from "../../runner/pool-call.js";
import { encodeResult } from "../../runner/steps/task-result.js";
import { failOnUncaughtErrors } from "./pool-uncaught-errors.js";

const catalogs = new Map<string, Catalog>();

/** Loads the task's module, once for each thread, and runs the task. It never rejects: an error is an outcome. */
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
    return { result: encodeResult(await failOnUncaughtErrors(() => run(argument)), task) };
  } catch (error) {
    return { error: encodeError(error) };
  }
}
