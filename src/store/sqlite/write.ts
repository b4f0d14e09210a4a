// Writes a commit's changes to SQLite.
import type { Changes, IdempotencyRecord } from "../store.js";
import { writeHistory } from "./history.js";
import type { StagedJobs } from "./staged-jobs.js";
import { LIST, type Statements } from "./statements.js";

function deleteJobs(sql: Statements, ids: string[]): void {
  const list = JSON.stringify(ids);
  sql.run(
    `DELETE FROM tags WHERE (tag, job_id) IN
       (SELECT tag.value, jobs.id FROM jobs, json_each(options, '$.tags') AS tag WHERE jobs.id IN ${LIST})`,
    list,
  );
  const keys = sql.column<string>(
    `DELETE FROM idempotency_holders WHERE job_id IN ${LIST} RETURNING key`,
    list,
  );
  for (const key of keys) {
    const isLast = sql.run("DELETE FROM idempotency_keys WHERE key = ? AND holders = 1", key) > 0;
    if (!isLast) sql.run("UPDATE idempotency_keys SET holders = holders - 1 WHERE key = ?", key);
  }
  for (const table of ["pages", "payloads", "letters"]) {
    sql.run(`DELETE FROM ${table} WHERE job_id IN ${LIST}`, list);
  }
  sql.run(`DELETE FROM jobs WHERE id IN ${LIST}`, list);
}

function insertIdempotencyKey(sql: Statements, { key, fingerprint, jobIds }: IdempotencyRecord): void {
  const ids = JSON.stringify(jobIds);
  const holders = sql.run(
    "INSERT OR IGNORE INTO idempotency_holders SELECT value, ? FROM json_each(?)",
    key,
    ids,
  );
  sql.run("INSERT INTO idempotency_keys VALUES (?, ?, ?, ?)", key, fingerprint, ids, holders);
}

/** Applies the changes, as `Transaction.write` describes. */
export function write(sql: Statements, staged: StagedJobs, changes: Changes): { lost: string[] } {
  const lost = staged.write(changes.inserts, changes.updates);
  for (const { jobId, lastSeq, lines } of changes.pages) {
    if (!lost.includes(jobId)) sql.run("INSERT INTO pages VALUES (?, ?, ?)", jobId, lastSeq, lines);
  }
  for (const { jobId, lastSeq, lines } of changes.streamPages) {
    if (!lost.includes(jobId)) sql.run("INSERT INTO stream_pages VALUES (?, ?, ?)", jobId, lastSeq, lines);
  }
  for (const { jobId, upTo } of changes.deletedStreams)
    sql.run("DELETE FROM stream_pages WHERE job_id = ? AND last_seq <= ?", jobId, upTo);
  for (const { jobId, kind, value } of changes.payloads) {
    if (!lost.includes(jobId))
      sql.run("INSERT OR REPLACE INTO payloads VALUES (?, ?, ?)", jobId, kind, value);
  }
  for (const { type, key, waitingFor, checkedWith } of changes.lanes) {
    sql.run("INSERT OR REPLACE INTO lanes VALUES (?, ?, ?, ?)", type, key, waitingFor, checkedWith);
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
  for (const remembered of changes.idempotencyKeys) insertIdempotencyKey(sql, remembered);
  for (const { kind, name, dueAt, value } of changes.records) {
    sql.run("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", kind, name, dueAt, value);
  }
  for (const { kind, name } of changes.deletedRecords) {
    sql.run("DELETE FROM records WHERE kind = ? AND name = ?", kind, name);
  }
  writeHistory(sql, changes);
  if (changes.deletes.length > 0) {
    staged.materializeAll();
    deleteJobs(sql, changes.deletes);
  }
  return { lost };
}
