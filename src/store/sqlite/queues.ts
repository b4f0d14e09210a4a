import type { Candidate, QueueHead, QueuePlace, TurnRange } from "../store.js";
import type { Statements } from "./statements.js";

/** A condition on `jobs` that takes a type and a key. */
export const LANE = "type = ? AND key IS nullif(?, '')";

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
