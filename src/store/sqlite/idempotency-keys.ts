// Keeps each idempotency key for as long as any of its jobs, which are its *holders*.
//
// Keys come in random order, so they are numbered and stored in the order of their arrival. Only a small index, from a
// key's hash to its number, is in random order, and it changes through a pending list. The index may have entries that
// lead to another key or to none, so a search checks what it finds.
import { hash } from "node:crypto";
import { distinctHolders, type IdempotencyRecord } from "../store.js";
import { BulkInsert } from "./bulk-insert.js";
import { PendingList, type PendingTable } from "./pending-list.js";
import { LIST, type Statements } from "./statements.js";

/** A negative number stands for the entry's removal. */
type Entry = [hash: number, number: number];

/** Its values are stored, so it never changes. They have 30 bits, since V8 then needs no memory for them. */
export function keyHash(key: string): number {
  return Number.parseInt(hash("sha256", key).slice(0, 8), 16) >>> 2;
}

const KEYS = new BulkInsert("idempotency_keys", "number, key, fingerprint, job_ids, holders");
const HOLDERS = new BulkInsert("idempotency_holders", "job_id, number");
const ENTRIES = new BulkInsert("idempotency_hashes", "hash, number", "IGNORE");

const PENDING: PendingTable<Entry> = {
  name: "pending_hashes",
  columns: ["hash", "number"],
  apply(sql, entries) {
    const added = entries.filter(([, number]) => number > 0);
    ENTRIES.run(sql, added);
    for (const [hash, number] of entries)
      if (number < 0) sql.run("DELETE FROM idempotency_hashes WHERE hash = ? AND number = ?", hash, -number);
  },
};

const FIND = `SELECT key, fingerprint, job_ids FROM idempotency_keys WHERE number IN (
  SELECT number FROM json_each(?) CROSS JOIN idempotency_hashes ON hash = value UNION ALL SELECT value FROM json_each(?))`;

// No number is used again while its removal is pending.
const LAST_NUMBER = `SELECT max(
  (SELECT coalesce(max(number), 0) FROM idempotency_keys), (SELECT coalesce(max(-number), 0) FROM pending_hashes))`;

/** Reads and writes the keys. Make a new one if a transaction fails. */
export class StoredIdempotencyKeys {
  readonly #sql: Statements;
  #list: PendingList<Entry> | undefined;
  #lastNumber: number | undefined;

  constructor(sql: Statements) {
    this.#sql = sql;
  }

  /** Gives the records of those of the keys that have one. */
  find(keys: string[]): IdempotencyRecord[] {
    if (keys.length === 0) return [];
    const hashes = keys.map(keyHash);
    const pending = hashes.flatMap((hash) => this.#pending.find(hash));
    const wanted = new Set(keys);
    return this.#sql
      .arrays<[string, string, string]>(FIND, JSON.stringify(hashes), JSON.stringify(pending))
      .filter(([key]) => wanted.has(key))
      .map(([key, fingerprint, jobIds]) => ({ key, fingerprint, jobIds: JSON.parse(jobIds) }));
  }

  /** Adds keys that have no record yet. */
  add(records: IdempotencyRecord[]): void {
    if (records.length === 0) return;
    const holders: [jobId: string, number: number][] = [];
    const entries: Entry[] = [];
    const rows = records.map((record) => {
      const { key, fingerprint, jobIds } = record;
      const number = this.#nextNumber();
      const distinct = distinctHolders(record);
      for (const id of distinct) holders.push([id, number]);
      entries.push([keyHash(key), number]);
      return [number, key, fingerprint, JSON.stringify(jobIds), distinct.length];
    });
    KEYS.run(this.#sql, rows);
    HOLDERS.run(this.#sql, holders);
    this.#pending.add(entries);
  }

  /** Deletes the keys that no other jobs than these hold. */
  release(ids: string[]): void {
    const sql = this.#sql;
    const numbers = sql.column<number>(
      `DELETE FROM idempotency_holders WHERE job_id IN ${LIST} RETURNING number`,
      JSON.stringify(ids),
    );
    if (numbers.length === 0) return;
    const list = JSON.stringify(numbers);
    sql.run(
      `UPDATE idempotency_keys SET holders = holders - released.count
       FROM (SELECT value, count(*) AS count FROM json_each(?) GROUP BY value) AS released WHERE number = value`,
      list,
    );
    const deleted = sql.arrays<[string, number]>(
      `DELETE FROM idempotency_keys WHERE number IN ${LIST} AND holders = 0 RETURNING key, number`,
      list,
    );
    this.#pending.add(deleted.map(([key, number]) => [keyHash(key), -number]));
  }

  #nextNumber(): number {
    this.#lastNumber ??= this.#sql.column<number>(LAST_NUMBER)[0] ?? 0;
    return ++this.#lastNumber;
  }

  get #pending(): PendingList<Entry> {
    this.#list ??= new PendingList(this.#sql, PENDING);
    return this.#list;
  }
}
