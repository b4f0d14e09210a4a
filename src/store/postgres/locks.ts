// The store's advisory locks. Nodes wait for each other in few places, and always in this order, so that they cannot
// deadlock:
//
// 1. idempotency keys and unique keys, all at once and before anything else. Any that are locked later are not waited for;
// 2. the lock on records;
// 3. the tickets that reports and workers name, all at once and sorted. Other tickets, and limits, are not waited for;
// 4. the rows of `lanes`, all at once and sorted. Any that are locked later are not waited for;
// 5. the rows of `nodes`, `counts` and `history`, in statements that go out together with COMMIT.
//
// A job that another transaction has locked is skipped. Only its owner waits for it, which another node can hold up by
// pinning it (inbox.ts), or by a SKIP LOCKED that has found it taken only after locking it. In the rare deadlock that
// comes of this, the server fails one transaction, and the engine repeats it unseen.
import { hash as digest } from "node:crypto";
import type { Sql } from "./connection.js";

/** The server has room for some thousands of locks in all. A batch with more keys than this locks them all as one. */
const MAX_KEY_LOCKS = 200;
// The locks of single keys have the numbers from 0 up.
const RECORDS = -1;
const SCHEMA = -2;
const ALL_KEYS = -3;
const SUBMISSIONS = -4;

const hash = (text: string): number => Number.parseInt(digest("sha256", text).slice(0, 8), 16) | 0;

async function lock(sql: Sql, numbers: number[], mode: "" | "_shared" = ""): Promise<void> {
  const query = `SELECT pg_advisory_xact_lock${mode}($1, number) FROM unnest($2::integer[]) AS number`;
  await sql.prepared(query, hash(`stepwell ${sql.schema}`), numbers);
}

/** Takes those of the locks that are free, and says for each whether it did. */
function tryLock(sql: Sql, numbers: number[], mode: "" | "_shared" = ""): Promise<boolean[]> {
  const query = `SELECT pg_try_advisory_xact_lock${mode}($1, number) FROM unnest($2::integer[]) AS number`;
  return sql.column(query, hash(`stepwell ${sql.schema}`), numbers);
}

const numberOf = (key: string): number => hash(key) >>> 1;

/** Locks keys until the transaction ends, in an order that all nodes share. */
export async function lockKeys(sql: Sql, keys: string[]): Promise<void> {
  if (keys.length > MAX_KEY_LOCKS) return lock(sql, [ALL_KEYS]);
  const numbers = keys.map(numberOf).sort((a, b) => a - b);
  await Promise.all([lock(sql, [ALL_KEYS], "_shared"), lock(sql, numbers)]);
}

/** Locks those of the keys that are free, and gives them. */
export async function tryLockKeys(sql: Sql, keys: string[]): Promise<string[]> {
  const [[isShared], locked] = await Promise.all([
    tryLock(sql, [ALL_KEYS], "_shared"),
    tryLock(sql, keys.map(numberOf)),
  ]);
  return keys.filter((_, index) => isShared && locked[index]);
}

/** Takes the lock on stored submissions if it is free, and says whether it was. */
export async function tryLockSubmissions(sql: Sql): Promise<boolean> {
  return (await tryLock(sql, [SUBMISSIONS]))[0] === true;
}

/** Takes the cluster's one lock on records, until the transaction ends. */
export function lockRecords(sql: Sql): Promise<void> {
  return lock(sql, [RECORDS]);
}

/** Keeps other nodes from migrating the schema until the transaction ends. */
export function lockSchema(sql: Sql): Promise<void> {
  return lock(sql, [SCHEMA]);
}
