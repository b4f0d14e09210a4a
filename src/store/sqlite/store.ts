import type { Store, Transaction } from "../store.js";
import { openFile, type SqliteFile } from "./file.js";
import { Statements } from "./statements.js";
import { SqliteTransaction } from "./transaction.js";

export function openSqliteStore(path: string): Store {
  return storeOn(openFile(path));
}

export function storeOn({ database, close }: SqliteFile): Store {
  const sql = new Statements(database);
  return {
    isShared: false,

    async transact<Result>(
      node: string,
      work: (transaction: Transaction) => Promise<Result>,
    ): Promise<Result> {
      sql.run("BEGIN IMMEDIATE");
      try {
        const result = await work(new SqliteTransaction(sql, node));
        sql.run("COMMIT");
        return result;
      } catch (error) {
        // After some faults, such as a full disk, SQLite has rolled back by itself.
        if (database.inTransaction) sql.run("ROLLBACK");
        throw error;
      }
    },

    async close(): Promise<void> {
      try {
        // The reader may outlast this connection, and cannot do this. Afterwards the one file holds everything.
        database.pragma("wal_checkpoint(TRUNCATE)");
      } catch {
        // Nothing is lost: the next start reads the log.
      }
      close();
    },
  };
}
