import { type Backlog, OLDEST_JOBS } from "../backlog.js";
import type { Statements } from "./statements.js";

const QUEUED = `SELECT type, (
    SELECT min(max(created_at, coalesce(options ->> 'runAt', 0))) FROM (
      SELECT created_at, started_at, options FROM jobs INDEXED BY jobs_by_state
      WHERE state = 'queued' AND type = types.type ORDER BY id LIMIT ${OLDEST_JOBS}
    ) WHERE started_at IS NULL
  ) AS dueAt
  FROM (SELECT DISTINCT type FROM counts WHERE state = 'queued' AND count > 0) AS types`;

const WEBHOOKS =
  "SELECT count(*) AS count, min(due_at) AS dueAt FROM records WHERE kind = 'webhook' AND due_at IS NOT NULL";

export function selectBacklog(sql: Statements): Backlog {
  return { queued: sql.all(QUEUED), webhooks: sql.get(WEBHOOKS) ?? { count: 0, dueAt: null } };
}
