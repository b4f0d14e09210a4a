// Writes a commit's changes to SQLite.

import type { Changes } from "../store.js";
import { writeHistory } from "./history.js";
import { StoredIdempotencyKeys } from "./idempotency-keys.js";
import { Labels } from "./labels.js";
import { StagedJobs } from "./staged-jobs.js";
import { LIST, type Statements } from "./statements.js";
import { SqliteTickets } from "./tickets.js";

/** The tables of which the writer remembers something from one transaction to the next. */
export interface Tables {
  staged: StagedJobs;
  labels: Labels;
  idempotencyKeys: StoredIdempotencyKeys;
  tickets: SqliteTickets;
}

/** Call it within a transaction, and again after one has failed. */
export function openTables(sql: Statements): Tables {
  const labels = new Labels(sql);
  return {
    staged: new StagedJobs(sql, labels),
    labels,
    idempotencyKeys: new StoredIdempotencyKeys(sql),
    tickets: new SqliteTickets(sql),
  };
}

function deleteJobs(sql: Statements, { staged, labels, idempotencyKeys }: Tables, ids: string[]): void {
  const list = JSON.stringify(ids);
  staged.forget(ids);
  idempotencyKeys.release(ids);
  for (const table of ["pages", "payloads", "letters"]) {
    sql.run(`DELETE FROM ${table} WHERE job_id IN ${LIST}`, list);
  }
  const deleted = sql.arrays<[string, string | null, string | null]>(
    `DELETE FROM jobs WHERE id IN ${LIST} RETURNING id, key, options`,
    list,
  );
  labels.delete(deleted.map(([id, key, options]) => ({ id, key, options: options && JSON.parse(options) })));
}

/** Applies the changes, as `Transaction.write` describes. */
export function write(sql: Statements, tables: Tables, changes: Changes): void {
  const { staged } = tables;
  staged.write(changes.inserts, changes.updates);
  for (const { jobId, lastSeq, lines } of changes.pages) {
    sql.run("INSERT INTO pages VALUES (?, ?, ?)", jobId, lastSeq, lines);
  }
  for (const { jobId, lastSeq, lines } of changes.streamPages) {
    sql.run("INSERT INTO stream_pages VALUES (?, ?, ?)", jobId, lastSeq, lines);
  }
  for (const { jobId, upTo } of changes.deletedStreams)
    sql.run("DELETE FROM stream_pages WHERE job_id = ? AND last_seq <= ?", jobId, upTo);
  for (const { jobId, kind, value } of changes.payloads) {
    sql.run("INSERT OR REPLACE INTO payloads VALUES (?, ?, ?)", jobId, kind, value);
  }
  for (const { type, key, waitingFor, checkedWith } of changes.lanes) {
    const put = `INSERT INTO lanes VALUES (?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET waiting_for = excluded.waiting_for, checked_with = excluded.checked_with`;
    sql.run(put, type, key, waitingFor, checkedWith);
  }
  for (const { type, key } of changes.deletedLanes)
    sql.run("DELETE FROM lanes WHERE type = ? AND key = ?", type, key);
  for (const { type, version, state, count } of changes.counts) {
    const add =
      "INSERT INTO counts VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count";
    sql.run(add, type, version, state, count);
  }
  for (const { type, key, expiresAt, count } of changes.starts) {
    const add =
      "INSERT INTO starts VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count";
    sql.run(add, type, key, expiresAt, count);
  }
  for (const { jobId, message } of changes.inbox) {
    staged.materialize([jobId]);
    sql.run("INSERT INTO letters (job_id, letter) VALUES (?, ?)", jobId, JSON.stringify(message));
  }
  tables.idempotencyKeys.add(changes.idempotencyKeys);
  for (const { kind, name, dueAt, value } of changes.records) {
    sql.run("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", kind, name, dueAt, value);
  }
  for (const { kind, name } of changes.deletedRecords) {
    sql.run("DELETE FROM records WHERE kind = ? AND name = ?", kind, name);
  }
  writeHistory(sql, changes);
  if (changes.deletes.length > 0) deleteJobs(sql, tables, changes.deletes);
}
