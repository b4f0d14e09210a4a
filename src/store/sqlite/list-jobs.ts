// The query behind `GET /jobs` on SQLite.
import type { JobRow } from "../../model/job.js";
import { type JobListQuery, READ_LENGTH } from "../store.js";
import { selectJobs, withPayloads } from "./job-rows.js";
import { selectCounts } from "./lookups.js";
import { readStagedJobs } from "./staging-log.js";
import type { Statements } from "./statements.js";

const CONDITIONS = {
  state: "state = ?",
  type: "type = ?",
  key: "key = ?",
  parent: "parent_id = ?",
  tag: "EXISTS (SELECT 1 FROM tags WHERE tag = ? AND job_id = id)",
} as const;

/** Walks the one index that narrows the filter most, newest first. */
function walk(sql: Statements, filter: JobListQuery): string[] {
  const fields = (["state", "type", "key", "parent", "tag"] as const).filter((field) => filter[field]);
  const conditions = fields.map((field) => `AND ${CONDITIONS[field]}`).join(" ");
  // Every id sorts before "~".
  const values = [filter.before ?? "~", ...fields.map((field) => filter[field]), filter.limit + 1];

  if (filter.tag && !filter.key && !filter.parent) {
    const query = `SELECT id FROM tags AS tagged CROSS JOIN jobs ON id = tagged.job_id
      WHERE tagged.tag = ? AND tagged.job_id < ? ${conditions} ORDER BY tagged.job_id DESC LIMIT ?`;
    return sql.column(query, filter.tag, ...values);
  }
  const index = filter.parent ? "parent" : filter.key ? "key" : filter.state ? "state" : "id";
  const query = `SELECT id FROM jobs INDEXED BY jobs_by_${index} WHERE id < ? ${conditions} ORDER BY id DESC LIMIT ?`;
  return sql.column(query, ...values);
}

function matchingIds(sql: Statements, filter: JobListQuery): string[] {
  const { state, type, key, tag, parent } = filter;
  if (key || tag || parent || !(state || type)) return walk(sql, filter);

  // One index serves both "by state" and "by type": walk each pair of the two that has jobs, and merge.
  return selectCounts(sql)
    .filter((pair) => (state ?? pair.state) === pair.state && (type ?? pair.type) === pair.type)
    .flatMap((pair) => walk(sql, { ...filter, state: pair.state, type: pair.type }));
}

/** Gives the staged jobs that match. A staged job is always running, and has no key, tag or parent. */
function matchingStaged(
  sql: Statements,
  { state, type, key, tag, parent, before }: JobListQuery,
): Map<string, JobRow> {
  if (key || tag || parent || (state && state !== "running")) return new Map();
  const rows = readStagedJobs(sql).filter(
    (row) => (!type || row.type === type) && (!before || row.id < before),
  );
  return new Map(rows.map((row) => [row.id, row]));
}

/** Gives one page of matching jobs, staged ones included, as `StoreReader.jobs` describes. */
export function listJobs(sql: Statements, filter: JobListQuery): { rows: JobRow[]; hasMore: boolean } {
  const staged = matchingStaged(sql, filter);
  const ids = [...new Set([...matchingIds(sql, filter), ...staged.keys()])].sort().reverse();
  const rows: JobRow[] = [];
  let length = 0;
  for (const id of ids.slice(0, filter.limit)) {
    if (length > READ_LENGTH) break;
    const narrow = staged.get(id) ?? selectJobs(sql, "WHERE id = ?", id)[0];
    if (!narrow) continue;
    const row = withPayloads(sql, narrow);
    rows.push(row);
    length += row.input.length + (row.outcome?.length ?? 0) + (row.progress?.length ?? 0);
  }
  return { rows, hasMore: ids.length > rows.length };
}
