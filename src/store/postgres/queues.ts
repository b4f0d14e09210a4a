// The queries behind claims and limits. Each takes a batch and walks an index once for each of its rows.
import type { Lane } from "../../model/job.js";
import type { Candidate, LaneUsage, QueueHead, QueuePlace, TurnRange } from "../store.js";
import { ColumnArrays, type Columns } from "./column-arrays.js";
import type { Sql } from "./connection.js";

const LANE: Columns<Lane> = { type: ["text", ({ type }) => type], key: ["text", ({ key }) => key] };
/** Written exactly as in the index `jobs_by_lane`, so that the planner uses it. */
const IN_LANE = "type = given.type AND coalesce(key, '') = given.key AND finished_at IS NULL";

const lanes = new ColumnArrays(LANE);
const places = new ColumnArrays<QueuePlace>({
  ...LANE,
  version: ["bigint", ({ version }) => version],
  priority: ["bigint", ({ priority }) => priority],
});
const holds = new ColumnArrays<Lane & { waitingFor: string }>({
  ...LANE,
  waiting_for: ["text", ({ waitingFor }) => waitingFor],
});
const releases = new ColumnArrays<Lane & { count: number }>({
  ...LANE,
  count: ["bigint", ({ count }) => count],
});

/** Gives the first jobs of one queue, as `Transaction.queueHeads` describes. */
export function queueHead(sql: Sql, node: string, head: QueueHead): Promise<Candidate[]> {
  return sql.all(
    `SELECT id, key, priority, turn, size FROM stepwell.jobs
     WHERE queue = $1 AND type = $2 AND version = $3 AND (owner IS NULL OR owner = $4)
     ORDER BY priority DESC, turn, id LIMIT $5 ${head.isStrict ? "" : "FOR UPDATE SKIP LOCKED"}`,
    ...[head.queue, head.type, head.version, node, head.limit],
  );
}

/** Gives a `TurnRange` for each place, in the order of `wanted`. */
export function turnRanges(sql: Sql, wanted: QueuePlace[]): Promise<TurnRange[]> {
  const lastIn = (queue: string): string => `(SELECT turn FROM stepwell.jobs
    WHERE ${IN_LANE} AND queue = '${queue}' AND priority = given.priority ORDER BY turn DESC LIMIT 1)`;
  return sql.all(
    `SELECT (SELECT turn FROM stepwell.jobs
             WHERE queue = 'start' AND type = given.type AND version = given.version AND priority = given.priority
             ORDER BY turn, id LIMIT 1) AS first,
       greatest(${lastIn("start")}, ${lastIn("held")}) AS last
     FROM ${places.from} ORDER BY place`,
    ...places.values(wanted),
  );
}

/** Gives each lane's active jobs and counted starts, in the order of `wanted`. */
export function usage(sql: Sql, wanted: Lane[]): Promise<LaneUsage[]> {
  return sql.all(
    `SELECT (SELECT count(*) FROM (
               SELECT FROM stepwell.jobs WHERE type BETWEEN given.type AND given.type AND key = given.key
                 AND started_at IS NOT NULL AND finished_at IS NULL
               ORDER BY type, key
             ) AS in_index_order) AS active,
       (SELECT coalesce(sum(count), 0)::bigint FROM stepwell.starts
        WHERE type = given.type AND key = given.key) AS starts
     FROM ${lanes.from} ORDER BY place`,
    ...lanes.values(wanted),
  );
}

/** Moves the lanes' jobs from `start` to `held`. Skipping a locked one is harmless: a claim checks each job itself. */
export async function hold(sql: Sql, wanted: (Lane & { waitingFor: string })[]): Promise<void> {
  await sql.all(
    `UPDATE stepwell.jobs SET queue = 'held', waiting_for = given.waiting_for
     FROM ${holds.from}, LATERAL (
       SELECT id FROM stepwell.jobs WHERE ${IN_LANE} AND queue = 'start'
       ORDER BY priority DESC, turn FOR UPDATE SKIP LOCKED
     ) AS found WHERE jobs.id = found.id`,
    ...holds.values(wanted),
  );
}

/** Moves the first `count` held jobs of each lane back to `start`. */
export async function release(sql: Sql, wanted: (Lane & { count: number })[]): Promise<void> {
  await sql.all(
    `UPDATE stepwell.jobs SET queue = 'start', waiting_for = NULL
     FROM ${releases.from}, LATERAL (
       SELECT id FROM stepwell.jobs WHERE ${IN_LANE} AND queue = 'held'
       ORDER BY priority DESC, turn LIMIT given.count
     ) AS found WHERE jobs.id = found.id`,
    ...releases.values(wanted),
  );
}

/** Moves every held job back to `start`. */
export async function releaseAll(sql: Sql): Promise<void> {
  await sql.all("UPDATE stepwell.jobs SET queue = 'start', waiting_for = NULL WHERE queue = 'held'");
}
