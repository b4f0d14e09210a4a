// The table `submissions`, which applications fill through the SQL function `submit`, in their own transactions.
import { limits } from "../../model/limits.js";
import type { StoredSubmission, StoredSubmissions } from "../cluster.js";
import { READ_LENGTH } from "../store.js";
import type { Sql } from "./connection.js";
import { tryLockSubmissions } from "./locks.js";

/** `jsonb` writes a space after each comma and colon, and a body may have an input and a signal. */
const MAX_BODY_BYTES = 3 * limits.valueBytes;

const OLDEST = `SELECT id, type, left(idempotency_key, 1000) AS "idempotencyKey",
    CASE WHEN octet_length(body) <= ${MAX_BODY_BYTES} THEN body END AS body
  FROM (
    SELECT *, sum(octet_length(body)) OVER (ORDER BY number) - octet_length(body) AS before
    FROM (SELECT * FROM stepwell.submissions WHERE type <> ALL ($1::text[]) ORDER BY number LIMIT $2) AS oldest
  ) AS sized WHERE before < ${READ_LENGTH} ORDER BY number`;

const FIND = `SELECT EXISTS (SELECT FROM stepwell.submissions WHERE id = $1) AS "isWaiting",
  (SELECT job_ids::json ->> 0 FROM stepwell.idempotency_keys WHERE key = $2) AS "jobId"`;

/** Makes the reader's view of the table. `read` runs its queries on one snapshot. */
export function readSubmissions(
  read: <Result>(query: (sql: Sql) => Promise<Result>) => Promise<Result>,
): StoredSubmissions {
  return {
    oldest: (limit, exceptTypes) => read((sql) => sql.all<StoredSubmission>(OLDEST, exceptTypes, limit)),
    async find(id, alias) {
      const [found] = await read((sql) =>
        sql.all<{ isWaiting: boolean; jobId: string | null }>(FIND, id, alias),
      );
      return found ?? { isWaiting: false, jobId: null };
    },
  };
}

/** Does as `ClusterTransaction.lockSubmissions` describes. With one lock for all, they are admitted in order. */
export async function lockSubmissions(sql: Sql, ids: string[]): Promise<string[] | undefined> {
  // Two statements, so that the second sees what the lock's last holder has taken.
  const [isLocked, present] = await Promise.all([
    tryLockSubmissions(sql),
    sql.column<string>("SELECT id FROM stepwell.submissions WHERE id = ANY ($1::uuid[])", ids),
  ]);
  return isLocked ? present : undefined;
}

export async function deleteSubmissions(sql: Sql, ids: string[]): Promise<void> {
  await sql.all("DELETE FROM stepwell.submissions WHERE id = ANY ($1::uuid[])", ids);
}
