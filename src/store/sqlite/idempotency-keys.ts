// Keeps each idempotency key for as long as any of its jobs, which are its *holders*.
import { distinctHolders, type IdempotencyRecord } from "../store.js";
import { BulkInsert } from "./bulk-insert.js";
import { PendingList } from "./pending-list.js";
import { LIST, type Statements } from "./statements.js";

type KeyRow = [key: string, fingerprint: string, jobIds: string, holders: number];

const COLUMNS = ["key", "fingerprint", "job_ids", "holders"];
const HOLDERS = new BulkInsert("idempotency_holders", "job_id, key");

/** Every key, for `FROM`. */
export const ALL_KEYS = `(SELECT ${COLUMNS} FROM idempotency_keys UNION ALL
  SELECT ${COLUMNS} FROM pending_idempotency_keys WHERE key NOT IN (SELECT key FROM idempotency_keys))`;

/** Reads and writes the keys. Make a new one if a transaction fails. */
export class StoredIdempotencyKeys {
  readonly #sql: Statements;
  #list: PendingList<KeyRow> | undefined;

  constructor(sql: Statements) {
    this.#sql = sql;
  }

  /** Gives the records of those of the keys that have one. */
  find(keys: string[]): IdempotencyRecord[] {
    if (keys.length === 0) return [];
    const rows: KeyRow[] = [];
    const others: string[] = [];
    for (const key of keys) {
      const row = this.#pending.find(key);
      if (row) rows.push(row);
      else others.push(key);
    }
    const query = `SELECT ${COLUMNS.map((name) => `stored.${name}`)}
      FROM json_each(?) AS given CROSS JOIN idempotency_keys AS stored ON stored.key = given.value`;
    return rows
      .concat(this.#sql.arrays<KeyRow>(query, JSON.stringify(others)))
      .map(([key, fingerprint, jobIds]) => ({ key, fingerprint, jobIds: JSON.parse(jobIds) }));
  }

  add(records: IdempotencyRecord[]): void {
    if (records.length === 0) return;
    const holders: [jobId: string, key: string][] = [];
    const rows = records.map((record): KeyRow => {
      const { key, fingerprint, jobIds } = record;
      const distinct = distinctHolders(record);
      for (const id of distinct) holders.push([id, key]);
      return [key, fingerprint, JSON.stringify(jobIds), distinct.length];
    });
    HOLDERS.run(this.#sql, holders);
    this.#pending.add(rows);
  }

  /** Deletes the keys that no other jobs than these hold. */
  release(ids: string[]): void {
    const sql = this.#sql;
    const keys = sql.column<string>(
      `DELETE FROM idempotency_holders WHERE job_id IN ${LIST} RETURNING key`,
      JSON.stringify(ids),
    );
    if (keys.length === 0) return;
    const pending = keys.filter((key) => this.#pending.find(key));
    this.#pending.settle("key", pending);
    for (const key of keys) {
      const isLast = sql.run("DELETE FROM idempotency_keys WHERE key = ? AND holders = 1", key) > 0;
      if (!isLast) sql.run("UPDATE idempotency_keys SET holders = holders - 1 WHERE key = ?", key);
    }
  }

  get #pending(): PendingList<KeyRow> {
    this.#list ??= new PendingList(this.#sql, "idempotency_keys", COLUMNS);
    return this.#list;
  }
}
