// Picks the store for a location. A driver is imported only by the thread that uses it.
import { StepwellError } from "../model/errors.js";
import type { Store, StoreReader } from "./store.js";

export async function openStore(location: string): Promise<Store> {
  if (/^[a-z][a-z0-9+.-]+:\/\//i.test(location)) {
    throw new StepwellError("invalid_config", "The store must be the path of a SQLite file, not a URL.");
  }
  const { openSqliteStore } = await import("./sqlite/store.js");
  return openSqliteStore(location);
}

/** The store must have been opened first, which creates and migrates it. */
export async function openReader(location: string): Promise<StoreReader> {
  const { SqliteReader } = await import("./sqlite/reader.js");
  return new SqliteReader(location);
}
