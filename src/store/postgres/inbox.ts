// The stored inbox of job messages, which is the table `letters`.
//
// A signal that was accepted must become an event. So its sender pins the job before it looks whether the job has
// ended, and the owner takes the inbox before it ends the job. The two locks exclude each other, and neither holds up
// the owner's ordinary updates.

import { type InboxEntry, READ_LENGTH } from "../store.js";
import { firstArray } from "./column-arrays.js";
import type { Sql } from "./connection.js";

const IDS = firstArray("uuid");
const BY_IDS = `FROM stepwell.jobs WHERE id = ANY (${IDS})`;

/** Pins jobs as `Transaction.pinJobs` describes. */
export function pinJobs(sql: Sql, ids: string[]): Promise<string[]> {
  return sql.column(`SELECT id ${BY_IDS} FOR KEY SHARE SKIP LOCKED`, ids);
}

const OLDEST = `SELECT number, job_id AS "jobId", letter FROM stepwell.letters WHERE job_id = ANY (${IDS}) AND number <= (
  SELECT max(number) FROM (
    SELECT number, sum(octet_length(letter)) OVER (ORDER BY number) - octet_length(letter) AS before
    FROM stepwell.letters WHERE job_id = ANY (${IDS})
  ) AS sized WHERE before < ${READ_LENGTH})`;

/** Takes messages as `Transaction.takeInbox` describes. */
export async function takeInbox(sql: Sql, ids: string[]): Promise<InboxEntry[]> {
  // Two statements, so that the second sees the messages of the senders that the first waited for.
  const [, rows] = await sql.ahead(() =>
    Promise.all([
      sql.prepared(`SELECT count(*) FROM (SELECT ${BY_IDS} FOR UPDATE) AS locked`, ids),
      sql.prepared<{ number: number; jobId: string; letter: string }>(OLDEST, ids),
    ]),
  );
  if (rows.length === 0) return [];
  // By their numbers, since a message that needs no pin may have been stored meanwhile.
  await sql.all(
    "DELETE FROM stepwell.letters WHERE job_id = ANY ($1::uuid[]) AND number = ANY ($2::bigint[])",
    [...new Set(rows.map(({ jobId }) => jobId))],
    rows.map(({ number }) => number),
  );
  return rows
    .sort((a, b) => a.number - b.number)
    .map(({ jobId, letter }) => ({ jobId, message: JSON.parse(letter) }));
}
