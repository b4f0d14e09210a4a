// The queries behind limits. Like those in queues.ts, each takes a batch and walks an index once for each of its rows.
import type { Lane } from "../../model/job.js";
import type { LaneLock, LaneUsage, Starts } from "../store.js";
import { ColumnArrays } from "./column-arrays.js";
import type { Sql } from "./connection.js";
import { IN_LANE, LANE } from "./queues.js";

const lanes = new ColumnArrays(LANE);
const releases = new ColumnArrays<Lane & { count: number }>({
  ...LANE,
  count: ["bigint", ({ count }) => count],
});

const LANE_ROW = "FROM stepwell.lanes WHERE type = given.type AND key = given.key";

const firstIn = (queue: string, limit: string): string => `SELECT id, queue, priority, turn FROM stepwell.jobs
  WHERE ${IN_LANE} AND queue = '${queue}' ORDER BY priority DESC, turn LIMIT ${limit}`;

/** Locks the lanes' rows in the order that all nodes share, and makes those that are missing. */
export async function lockLanes(sql: Sql, wanted: Lane[]): Promise<void> {
  // A row that conflicts is locked even though the condition leaves it unchanged.
  await sql.all(
    `${lanes.insertInto("lanes")} ORDER BY type COLLATE "C", key COLLATE "C"
     ON CONFLICT (type, key) DO UPDATE SET waiting_for = NULL WHERE false`,
    ...lanes.values(wanted),
  );
}

/** Locks rows as `Transaction.tryLockLanes` describes. */
export function tryLockLanes(sql: Sql, wanted: Lane[]): Promise<LaneLock[]> {
  return sql.column(
    `SELECT coalesce((SELECT 'locked' ${LANE_ROW} FOR UPDATE SKIP LOCKED), (SELECT 'busy' ${LANE_ROW}), 'missing')
     FROM ${lanes.from} ORDER BY ordinal`,
    ...lanes.values(wanted),
  );
}

/** Gives each lane's usage, as `Transaction.laneUsage` describes. */
export function laneUsage(sql: Sql, wanted: Lane[]): Promise<LaneUsage[]> {
  return sql.all(
    `SELECT (SELECT count(*) FROM (
               SELECT FROM stepwell.jobs WHERE type BETWEEN given.type AND given.type AND key = given.key
                 AND started_at IS NOT NULL AND finished_at IS NULL
               ORDER BY type, key
             ) AS in_index_order) AS active,
       (SELECT coalesce(sum(count), 0)::bigint FROM stepwell.starts
        WHERE type = given.type AND key = given.key) AS starts,
       (SELECT count(*) > 0 FROM (${firstIn("start", "1")}) AS first) AS "hasQueued",
       (SELECT count(*) > 0 FROM (${firstIn("held", "1")}) AS first) AS "hasHeld",
       (SELECT json_build_object('waitingFor', waiting_for, 'checkedWith', checked_with) ${LANE_ROW}) AS record
     FROM ${lanes.from} ORDER BY ordinal`,
    ...lanes.values(wanted),
  );
}

/** Two ranges of the index, so that the lanes which are up to date cost nothing. */
export function staleLanes(sql: Sql, type: string, checkedWith: string): Promise<Lane[]> {
  const range = (operator: string): string =>
    `(SELECT type, key FROM stepwell.lanes WHERE type = $1 AND checked_with ${operator} $2 ORDER BY checked_with)`;
  return sql.all(`${range("<")} UNION ALL ${range(">")}`, type, checkedWith);
}

/** Moves jobs from `start` to `held`. A locked one stays, which is harmless: a claim checks every job that it starts. */
export async function holdJobs(sql: Sql, wanted: Lane[]): Promise<void> {
  await sql.all(
    `UPDATE stepwell.jobs SET queue = 'held' WHERE id = ANY (ARRAY(
       SELECT id FROM ${lanes.from}, LATERAL (${firstIn("start", "ALL")} FOR UPDATE SKIP LOCKED) AS found))`,
    ...lanes.values(wanted),
  );
}

/** Releases jobs as `Transaction.releaseJobs` describes. It waits for no job, whose holder may be waiting for the lane. */
export function releaseJobs(sql: Sql, wanted: (Lane & { count: number })[]): Promise<Lane[]> {
  return sql.all(
    `WITH due AS MATERIALIZED (
       SELECT given.type, given.key, first.id,
         (SELECT queue FROM stepwell.jobs WHERE id = first.id FOR UPDATE SKIP LOCKED) = 'held' AS is_free
       FROM ${releases.from}, LATERAL (
         (${firstIn("start", "given.count")}) UNION ALL (${firstIn("held", "given.count")})
         ORDER BY priority DESC, turn LIMIT given.count
       ) AS first WHERE first.queue = 'held'
     ), blocked AS (SELECT DISTINCT type, key FROM due WHERE is_free IS NOT TRUE),
     released AS (
       UPDATE stepwell.jobs SET queue = 'start', waiting_for = NULL
       WHERE id = ANY (ARRAY(SELECT id FROM due WHERE (type, key) NOT IN (SELECT type, key FROM blocked)))
     ) SELECT type, key FROM blocked`,
    ...releases.values(wanted),
  );
}

function deleteStarts(condition: string): string {
  return `DELETE FROM stepwell.starts WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM stepwell.starts WHERE ${condition} ORDER BY expires_at FOR UPDATE SKIP LOCKED))`;
}

/** Deletes the starts that have left their window, and gives their lanes. */
export function expireStarts(sql: Sql, now: number): Promise<Lane[]> {
  return sql.all(
    `WITH expired AS (${deleteStarts("expires_at <= $1")} RETURNING type, key) SELECT DISTINCT type, key FROM expired`,
    now,
  );
}

/** Deletes and gives starts, as `Transaction.takeStartsAfter` describes. */
export function takeStartsAfter(sql: Sql, type: string, ofKeys: boolean, time: number): Promise<Starts[]> {
  return sql.all(
    `${deleteStarts("expires_at > $1 AND type = $2 AND (key <> '') = $3")}
     RETURNING type, key, expires_at AS "expiresAt", count`,
    ...[time, type, ofKeys],
  );
}
