import { type Backlog, OLDEST_JOBS, type QueuedType } from "../backlog.js";
import type { Sql } from "./connection.js";

// `options` is matched as text, since PostgreSQL's JSON refuses some of what a tag or a key may hold.
const QUEUED = `SELECT type, (
    SELECT min(greatest(created_at, substring(options FROM '[{,]"runAt":([0-9.]+)')::float8)) FROM (
      SELECT created_at, started_at, options FROM stepwell.jobs
      WHERE state = 'queued' AND type = types.type AND created_at < 'Infinity' ORDER BY id LIMIT ${OLDEST_JOBS}
    ) AS oldest WHERE started_at IS NULL
  ) AS "dueAt"
  FROM (SELECT type FROM stepwell.counts WHERE state = 'queued' GROUP BY type HAVING sum(count) > 0) AS types`;

const WEBHOOKS = `SELECT count(*)::int AS count, min(due_at) AS "dueAt"
  FROM stepwell.records WHERE kind = 'webhook' AND due_at IS NOT NULL`;

export async function selectBacklog(sql: Sql): Promise<Backlog> {
  const [queued, [webhooks = { count: 0, dueAt: null }]] = await Promise.all([
    sql.all<QueuedType>(QUEUED),
    sql.all<Backlog["webhooks"]>(WEBHOOKS),
  ]);
  return { queued, webhooks };
}
