import type { Store } from "../store.js";
import { connect } from "./connect.js";
import { migrations } from "./migrations.js";
import { storeOn } from "./store.js";

/** Opens an in-memory store for the test kit. It leaves nothing behind, and need not be closed. */
export function openMemoryStore(): Store {
  const database = connect(":memory:");
  for (const migration of migrations) database.exec(migration);
  return storeOn({ database, checkInPlace: () => {}, close: () => database.close() });
}
