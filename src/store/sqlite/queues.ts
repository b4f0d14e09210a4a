// The queries behind claims and limits. Each names its index: the planner has no statistics to go by, and a
// wrong guess would scan a backlog on every commit.
import type { Lane } from "../../model/job.js";
import type { Candidate, LaneUsage, QueueHead, QueuePlace, TurnRange } from "../store.js";
import type { Statements } from "./statements.js";

const LANE = "type = ? AND key IS nullif(?, '')";

/** Gives the first jobs of one queue, as `Transaction.queueHeads` describes. */
export function queueHead(
  sql: Statements,
  node: string,
  { queue, type, version, limit }: QueueHead,
): Candidate[] {
  const rows = sql.arrays<[string, string | null, number, number, number]>(
    `SELECT id, key, priority, turn, size FROM jobs INDEXED BY jobs_by_queue
     WHERE queue = ? AND type = ? AND version = ? AND (owner IS NULL OR owner = ?)
     ORDER BY priority DESC, turn, id LIMIT ?`,
    ...[queue, type, version, node, limit],
  );
  return rows.map(([id, key, priority, turn, size]) => ({ id, key, priority, turn, size }));
}

/** Gives the turns between which `FairQueue` places a lane's new jobs. */
export function turnRange(sql: Statements, { type, version, key, priority }: QueuePlace): TurnRange {
  const [first = null] = sql.column<number | null>(
    `SELECT min(turn) FROM jobs INDEXED BY jobs_by_queue
     WHERE queue = 'start' AND type = ? AND version = ? AND priority = ?`,
    ...[type, version, priority],
  );
  const [last = null] = sql.column<number | null>(
    `SELECT max((SELECT max(turn) FROM jobs INDEXED BY jobs_by_lane
                 WHERE queue = line.column1 AND ${LANE} AND priority = ?))
     FROM (VALUES ('start'), ('held')) AS line`,
    ...[type, key, priority],
  );
  return { first, last };
}

/** Gives the lane's active jobs and counted starts. */
export function usage(sql: Statements, { type, key }: Lane): LaneUsage {
  const [active = 0] = sql.column<number>(
    `SELECT count(*) FROM jobs INDEXED BY jobs_active_by_lane
     WHERE type = ? AND key = ? AND started_at IS NOT NULL AND finished_at IS NULL`,
    ...[type, key],
  );
  const [starts = 0] = sql.column<number>(
    "SELECT total(count) FROM starts WHERE type = ? AND key = ?",
    type,
    key,
  );
  return { active, starts };
}

/** Moves the lane's jobs from `start` to `held`. */
export function hold(sql: Statements, { type, key, waitingFor }: Lane & { waitingFor: string }): void {
  sql.run(
    `UPDATE jobs INDEXED BY jobs_by_lane SET queue = 'held', waiting_for = ? WHERE queue = 'start' AND ${LANE}`,
    ...[waitingFor, type, key],
  );
}

/** Moves the lane's first `count` held jobs back to `start`. */
export function release(sql: Statements, { type, key, count }: Lane & { count: number }): void {
  sql.run(
    `UPDATE jobs SET queue = 'start', waiting_for = NULL WHERE rowid IN
       (SELECT rowid FROM jobs INDEXED BY jobs_by_lane WHERE queue = 'held' AND ${LANE}
        ORDER BY priority DESC, turn LIMIT ?)`,
    ...[type, key, count],
  );
}

/** Moves every held job back to `start`. */
export function releaseAll(sql: Statements): void {
  sql.run(
    "UPDATE jobs INDEXED BY jobs_by_queue SET queue = 'start', waiting_for = NULL WHERE queue = 'held'",
  );
}
