// The query behind `GET /jobs` on PostgreSQL.
import type { JobRow } from "../../model/job.js";
import { type JobListQuery, READ_LENGTH } from "../store.js";
import type { Sql } from "./connection.js";
import { selectWholeJobs } from "./job-rows.js";
import { COUNTS } from "./lookups.js";

const LAST_ID = "ffffffff-ffff-ffff-ffff-ffffffffffff";

// The server plans each statement with its values, and drops the conditions that they make true.
const MATCHES = `($1::text IS NULL OR state = $1) AND ($2::text IS NULL OR type = $2)
  AND ($3::text IS NULL OR key >= $3 AND key <= $3) AND ($4::uuid IS NULL OR parent_id >= $4 AND parent_id <= $4)
  AND ($5::text IS NULL OR (SELECT true FROM stepwell.tags WHERE tag = $5 AND job_id = jobs.id))`;

// The last condition is always true. It is the predicate of `jobs_by_state`.
const IN_PAIR = "state = pair.state AND type >= pair.type AND type <= pair.type AND created_at < 'Infinity'";

/**
 * Gives SQL that walks the one index that narrows the filter most, newest first. Its leading column is compared as a
 * range and named in the order, so that no other index fits: with `=`, the planner might walk all jobs by id.
 */
function matchingIds({ state, type, key, tag, parent }: JobListQuery): string {
  const walk = (lead: string, conditions = MATCHES): string =>
    `SELECT id FROM stepwell.jobs WHERE id < $6 AND ${conditions} ORDER BY ${lead} id DESC LIMIT $7`;
  if (parent) return walk("parent_id DESC,");
  if (key) return walk("key DESC,");
  if (tag) {
    return `SELECT job_id AS id FROM stepwell.tags AS tagged WHERE tag >= $5 AND tag <= $5 AND job_id < $6
      AND (SELECT ${MATCHES} FROM stepwell.jobs WHERE id = tagged.job_id) ORDER BY tag DESC, job_id DESC LIMIT $7`;
  }
  if (!state && !type) return walk("");
  // One index serves both "by state" and "by type": walk each pair of the two that has jobs, and merge.
  return `SELECT id FROM (
      SELECT DISTINCT state, type FROM (${COUNTS}) AS counts
      WHERE ($1::text IS NULL OR state = $1) AND ($2::text IS NULL OR type = $2)
        AND num_nulls($3::text, $4::uuid, $5::text) = 3
    ) AS pair, LATERAL (${walk("type DESC,", IN_PAIR)}) AS found
    ORDER BY id DESC LIMIT $7`;
}

/** Gives one page of matching jobs, as `StoreReader.jobs` describes. Its two statements need one snapshot. */
export async function listJobs(
  sql: Sql,
  filter: JobListQuery,
): Promise<{ rows: JobRow[]; hasMore: boolean }> {
  const { state, type, key, parent, tag, before = LAST_ID, limit } = filter;
  const found = await sql.all<{ id: string; length: number }>(
    `SELECT id, (SELECT octet_length(short_input) + coalesce(octet_length(outcome), 0) + coalesce(octet_length(progress), 0)
                 FROM stepwell.jobs WHERE id = matching.id)
       + (SELECT coalesce(sum(octet_length(value)), 0) FROM stepwell.payloads WHERE job_id = matching.id) AS length
     FROM (${matchingIds(filter)}) AS matching ORDER BY id DESC`,
    ...[state, type, key, parent, tag, before, limit + 1],
  );
  const ids: string[] = [];
  let total = 0;
  for (const { id, length } of found.slice(0, limit)) {
    if (total > READ_LENGTH) break;
    ids.push(id);
    total += length;
  }
  const rows = await selectWholeJobs(
    sql,
    "FROM stepwell.jobs WHERE id = ANY ($1::uuid[]) ORDER BY jobs.id DESC",
    ids,
  );
  return { rows, hasMore: found.length > rows.length };
}
