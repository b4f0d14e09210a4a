// Picks the store for a location. A driver is imported only by the thread that uses it.
import { StepwellError } from "../model/errors.js";
import type { Log } from "../platform/log.js";
import type { StoreReader } from "./reader.js";
import type { Store } from "./store.js";

export const DEFAULT_LEASE_MS = 15_000;

/**
 * Whether a location is a PostgreSQL URL and not a path. Throws for any other URL or connection string: it may hold a
 * password, and taken for a path it would be printed, and made a file's name.
 */
export function isPostgres(location: string): boolean {
  if (/^postgres(ql)?:\/\//i.test(location)) return true;
  if (!/^\W*([a-z][a-z0-9+.:-]+:\/\/|postgres(ql)?:)|(^|\s)password=/i.test(location)) return false;
  throw new StepwellError(
    "invalid_config",
    "The store must be the path of a SQLite file, or a URL such as postgres://user:password@host/database.",
  );
}

/** Opens a store for writing, and creates or migrates it if need be. SQLite ignores `leaseMs`. */
export async function openStore(location: string, leaseMs: number = DEFAULT_LEASE_MS): Promise<Store> {
  if (isPostgres(location)) {
    const { PostgresStore } = await import("./postgres/store.js");
    return PostgresStore.open(location, leaseMs);
  }
  const { openSqliteStore } = await import("./sqlite/store.js");
  return openSqliteStore(location);
}

/** Opens a store for reading. `openStore` must have been called first, since that creates and migrates it. */
export async function openReader(location: string): Promise<StoreReader> {
  if (isPostgres(location)) {
    const { PostgresReader } = await import("./postgres/reader.js");
    return new PostgresReader(location);
  }
  const { SqliteReader } = await import("./sqlite/reader.js");
  return new SqliteReader(location);
}

/** Keeps an open store's file locks safe from users' code in this process. Gives a function that ends that. */
export async function protectLocks(location: string, log: Log): Promise<() => Promise<void>> {
  // On Windows a lock belongs to its handle, so closing another drops nothing.
  if (isPostgres(location) || process.platform === "win32") return async () => {};
  const { keepLocks } = await import("./sqlite/lock-keeper.js");
  return keepLocks(location, log);
}
