import type { Store } from "../store.js";
import { connect } from "./connect.js";
import { applyMigrations } from "./migrations.js";
import { storeOn } from "./store.js";

/** Opens an in-memory store for the test kit. It leaves nothing behind, and need not be closed. */
export function openMemoryStore(): Store {
  const database = connect(":memory:");
  applyMigrations(database, 0);
  return storeOn({ database, checkInPlace: () => {}, close: () => database.close() });
}
