// The queries that the writer and the reader share.
import type { LiveNode } from "../cluster.js";
import type { JobCount, RecordKind, RecordQuery, StoredRecord } from "../store.js";
import type { Sql } from "./connection.js";

export const COUNTS = `SELECT type, version, state, sum(count)::bigint AS count FROM stepwell.counts
  GROUP BY type, version, state HAVING sum(count) <> 0`;

/** Gives the number of jobs of each type, version and state that has any. */
export function selectCounts(sql: Sql): Promise<JobCount[]> {
  return sql.all(COUNTS);
}

/** Gives records of one kind, by name or, with `dueBy`, soonest first. It locks nothing. */
export function selectRecords(sql: Sql, kind: RecordKind, query: RecordQuery = {}): Promise<StoredRecord[]> {
  const { names = null, dueBy = null, limit = null } = query;
  return sql.all(
    `SELECT kind, name, value, due_at AS "dueAt" FROM stepwell.records
     WHERE kind = $1 AND ($2::text[] IS NULL OR name = ANY ($2)) AND ($3::float8 IS NULL OR due_at <= $3)
     ORDER BY ${dueBy === null ? "name" : "due_at"} LIMIT $4`,
    ...[kind, names, dueBy, limit],
  );
}

/** Gives the live nodes that have published a profile, in the order in which they joined. */
export async function selectNodes(sql: Sql): Promise<LiveNode[]> {
  const rows = await sql.all<{ id: string; joinedAt: number; leaseEndsAt: number; profile: string }>(
    `SELECT id, profile, (extract(epoch FROM joined_at) * 1000)::bigint AS "joinedAt",
       (extract(epoch FROM lease_ends_at) * 1000)::bigint AS "leaseEndsAt"
     FROM stepwell.nodes WHERE lease_ends_at > clock_timestamp() AND profile IS NOT NULL`,
  );
  return rows
    .sort((a, b) => a.joinedAt - b.joinedAt)
    .map(({ profile, ...node }) => ({ ...JSON.parse(profile), ...node }));
}
