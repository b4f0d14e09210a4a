// The store on SQLite: one file, with one engine as its only writer.
import Database from "better-sqlite3";
import type { Store, Transaction } from "../store.js";
import { openFile, type SqliteFile } from "./file.js";
import { Statements } from "./statements.js";
import { SqliteTransaction } from "./transaction.js";
import { openTables, type Tables } from "./write.js";

const PROBE_BYTES = 1024 * 1024;

/**
 * Throws unless the disk has room for a sizeable write. A commit that writes little or nothing succeeds on a full disk
 * too. The engine would take that for a recovery, and keep starting tasks whose results cannot be stored.
 */
function checkDiskSpace(database: Database.Database): void {
  try {
    // If the write-ahead log can be checkpointed, its space is used again.
    database.pragma("wal_checkpoint(PASSIVE)");
  } catch {
    // The write below decides.
  }
  database.exec(`INSERT OR REPLACE INTO records VALUES ('probe', '', NULL, zeroblob(${PROBE_BYTES}))`);
  database.exec("DELETE FROM records WHERE kind = 'probe'");
}

/** Opens the file as its only writer, and creates or migrates it if need be. */
export function openSqliteStore(path: string): Store {
  return storeOn(openFile(path));
}

/** Makes a store of a database that is open and migrated. */
export function storeOn({ database, checkInPlace, close }: SqliteFile): Store {
  const sql = new Statements(database);
  let mayBeFull = false;
  let tables: Tables | undefined;
  return {
    isShared: false,

    async transact<Result>(
      node: string,
      work: (transaction: Transaction) => Promise<Result>,
    ): Promise<Result> {
      if (mayBeFull) checkDiskSpace(database);
      mayBeFull = false;
      sql.run("BEGIN IMMEDIATE");
      try {
        tables ??= openTables(sql);
        const result = await work(new SqliteTransaction(sql, tables, node));
        checkInPlace();
        sql.run("COMMIT");
        return result;
      } catch (error) {
        tables = undefined;
        mayBeFull = error instanceof Database.SqliteError;
        // After some faults, such as a full disk, SQLite has rolled back by itself.
        if (database.inTransaction) sql.run("ROLLBACK");
        throw error;
      }
    },

    async close(): Promise<void> {
      try {
        // Afterwards the one file holds everything. The read-only reader may close last, and cannot checkpoint.
        database.pragma("wal_checkpoint(TRUNCATE)");
      } catch {
        // Nothing is lost: the next start reads the log.
      }
      close();
    },
  };
}
