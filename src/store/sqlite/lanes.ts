// The queries behind limits. Like those in queues.ts, each names its index.
import type { JobRow, Lane } from "../../model/job.js";
import type { LaneUsage, Starts } from "../store.js";
import { LANE } from "./queues.js";
import type { Statements } from "./statements.js";

const inQueue = (queue: string): string =>
  `FROM jobs INDEXED BY jobs_by_lane WHERE queue = '${queue}' AND ${LANE}`;

const USAGE = `SELECT
    (SELECT count(*) FROM jobs INDEXED BY jobs_active_by_lane
     WHERE type = ? AND key = ? AND started_at IS NOT NULL AND finished_at IS NULL),
    (SELECT total(count) FROM starts WHERE type = ? AND key = ?),
    EXISTS (SELECT 1 ${inQueue("start")}), EXISTS (SELECT 1 ${inQueue("held")}),
    lanes.key IS NOT NULL, waiting_for, checked_with
  FROM (SELECT 1) LEFT JOIN lanes ON type = ? AND key = ?`;

function storedUsage(sql: Statements, { type, key }: Lane): LaneUsage {
  type Row = [number, number, number, number, number, string | null, string | null];
  const [row] = sql.arrays<Row>(USAGE, type, key, type, key, type, key, type, key, type, key);
  const [active = 0, starts = 0, hasQueued, hasHeld, hasRow, waitingFor = null, checkedWith = null] =
    row ?? [];
  return {
    active,
    starts,
    hasQueued: !!hasQueued,
    hasHeld: !!hasHeld,
    record: hasRow ? { waitingFor, checkedWith } : null,
  };
}

/** Gives the lanes' usage, as `Transaction.laneUsage` describes. `staged` are the staged jobs that have a key. */
export function laneUsage(sql: Statements, lanes: Lane[], staged: JobRow[]): LaneUsage[] {
  const typesByKey = new Map<string | null, string[]>();
  for (const { type, key } of staged) typesByKey.get(key)?.push(type) ?? typesByKey.set(key, [type]);
  return lanes.map((lane) => {
    const usage = storedUsage(sql, lane);
    for (const type of typesByKey.get(lane.key) ?? []) if (type === lane.type) usage.active++;
    return usage;
  });
}

/** Two ranges of the index, so that the lanes which are up to date cost nothing. */
export function staleLanes(sql: Statements, type: string, checkedWith: string): Lane[] {
  const lanes = "SELECT type, key FROM lanes INDEXED BY lanes_by_check WHERE type = ? AND checked_with";
  return sql.all(`${lanes} < ? UNION ALL ${lanes} > ?`, type, checkedWith, type, checkedWith);
}

/** Moves the lane's jobs from `start` to `held`. */
export function holdJobs(sql: Statements, { type, key }: Lane): void {
  sql.run(
    `UPDATE jobs INDEXED BY jobs_by_lane SET queue = 'held' WHERE queue = 'start' AND ${LANE}`,
    type,
    key,
  );
}

const firstIn = (queue: string): string =>
  `SELECT * FROM (SELECT rowid AS place, queue, priority, turn ${inQueue(queue)} ORDER BY priority DESC, turn LIMIT ?)`;

const RELEASE = `UPDATE jobs SET queue = 'start', waiting_for = NULL WHERE rowid IN (
    SELECT place FROM (${firstIn("start")} UNION ALL ${firstIn("held")} ORDER BY priority DESC, turn LIMIT ?)
    WHERE queue = 'held')`;

/** Moves to `start` those of the lane's first `count` jobs that are held. */
export function releaseJobs(sql: Statements, { type, key, count }: Lane & { count: number }): void {
  sql.run(RELEASE, type, key, count, type, key, count, count);
}

/** Deletes and gives starts, as `Transaction.takeStartsAfter` describes. */
export function takeStartsAfter(sql: Statements, type: string, ofKeys: boolean, time: number): Starts[] {
  return sql.all(
    `DELETE FROM starts INDEXED BY starts_by_expiry WHERE expires_at > ? AND type = ? AND (key <> '') = ?
     RETURNING type, key, expires_at AS expiresAt, count`,
    ...[time, type, Number(ofKeys)],
  );
}
