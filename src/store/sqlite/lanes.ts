// The queries behind limits. Like those in queues.ts, each names its index.
import type { JobRow, Lane } from "../../model/job.js";
import type { LaneUsage, Starts } from "../store.js";
import { LANE } from "./queues.js";
import type { Statements } from "./statements.js";

const inQueue = (queue: string, lane: string = LANE): string =>
  `FROM jobs INDEXED BY jobs_by_lane WHERE queue = '${queue}' AND ${lane}`;

const OF_GIVEN = "type = given_type AND key = given_key";
const IN_GIVEN = "type = given_type AND key IS nullif(given_key, '')";

const USAGE = `WITH given AS MATERIALIZED (
    SELECT key AS place, value ->> 0 AS given_type, value ->> 1 AS given_key FROM json_each(?)
  ) SELECT
    (SELECT count(*) FROM jobs INDEXED BY jobs_active_by_lane
     WHERE ${OF_GIVEN} AND started_at IS NOT NULL AND finished_at IS NULL),
    (SELECT total(count) FROM starts WHERE ${OF_GIVEN}),
    EXISTS (SELECT 1 ${inQueue("start", IN_GIVEN)}), EXISTS (SELECT 1 ${inQueue("held", IN_GIVEN)}),
    lanes.key IS NOT NULL, waiting_for, checked_with
  FROM given LEFT JOIN lanes ON ${OF_GIVEN} ORDER BY place`;

type UsageRow = [number, number, number, number, number, string | null, string | null];

/** Gives the lanes' usage, as `Transaction.laneUsage` describes. `staged` are the staged jobs that have a key. */
export function laneUsage(sql: Statements, lanes: Lane[], staged: JobRow[]): LaneUsage[] {
  const nameOf = ({ type, key }: Pick<JobRow, "type" | "key">): string => `${type}\0${key}`;
  const counts = new Map<string, number>();
  for (const name of staged.map(nameOf)) counts.set(name, (counts.get(name) ?? 0) + 1);
  const stagedCounts = lanes.map((lane) => counts.get(nameOf(lane)) ?? 0);
  const rows = sql.arrays<UsageRow>(USAGE, JSON.stringify(lanes.map(({ type, key }) => [type, key])));
  return rows.map(([stored, starts, hasQueued, hasHeld, hasRow, waitingFor, checkedWith], index) => ({
    active: stored + (stagedCounts[index] ?? 0),
    starts,
    hasQueued: !!hasQueued,
    hasHeld: !!hasHeld,
    record: hasRow ? { waitingFor, checkedWith } : null,
  }));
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
