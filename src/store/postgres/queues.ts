// The queries behind claims. Each takes a batch and walks an index once for each of its rows.
import type { Lane } from "../../model/job.js";
import type { Candidate, QueueHead, QueuePlace, TurnRange } from "../store.js";
import { ColumnArrays, type Columns } from "./column-arrays.js";
import type { Sql } from "./connection.js";

/** The columns that name a lane. */
export const LANE: Columns<Lane> = { type: ["text", ({ type }) => type], key: ["text", ({ key }) => key] };
/** Written exactly as in the index `jobs_by_lane`, so that the planner uses it. */
export const IN_LANE = "type = given.type AND coalesce(key, '') = given.key AND finished_at IS NULL";

const places = new ColumnArrays<QueuePlace>({
  ...LANE,
  version: ["bigint", ({ version }) => version],
  priority: ["bigint", ({ priority }) => priority],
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
     FROM ${places.from} ORDER BY ordinal`,
    ...places.values(wanted),
  );
}
