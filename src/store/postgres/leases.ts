// Takes, renews and ends leases. A node's row in `nodes` is its lease on all the jobs that it owns. Only the database's
// clock is used.
import { hash } from "node:crypto";
import { LeaseLost } from "../store.js";
import { LOCK_LIMIT_MS, PLAN_BY_INDEX, type Sql } from "./connection.js";

/** Gives how long a transaction may idle: half the lease, so a frozen node loses its locks before its jobs. */
export const idleLimitMs = (leaseMs: number): number => Math.ceil(leaseMs / 2);

/** The link's statements give up before the link does, which is after half a lease. */
const linkLockLimitMs = (leaseMs: number): number => Math.ceil(leaseMs / 4);

const TERMINATE_LIMIT_MS = 1000;

const LEASE_END = "clock_timestamp() + $2 * interval '1 millisecond'";
const END_LEASES = `UPDATE stepwell.nodes SET lease_ends_at = '-infinity'
  WHERE id IN (SELECT id FROM stepwell.nodes WHERE id = ANY ($1) FOR UPDATE SKIP LOCKED)`;

/** The sessions that are in a transaction of one of the nodes whose `sessionName`s are the first parameter. */
const SESSIONS = `FROM pg_stat_activity
  WHERE datname = current_database() AND usename = current_user AND application_name = ANY ($1)`;

/** A copy of a store has the same node ids, so the name tells schemas apart too. It has room for only a hash of one. */
function sessionName({ schema }: Sql, node: string): string {
  return `stepwell ${node} ${hash("sha256", schema).slice(0, 8)}`;
}

/** What a transaction learns of the nodes as it begins. */
export interface NodeStatus {
  /** The number of this node's last commit. */
  lastCommit: number;
  /** Whether any other node wants to hear of jobs' states. */
  hasAudience: boolean;
}

const STATUS = `SELECT max(last_commit) FILTER (WHERE id = $1) AS "lastCommit",
    bool_or(id <> $1 AND wants_states) AS "hasAudience", ${PLAN_BY_INDEX},
    set_config('idle_in_transaction_session_timeout', $2, true), set_config('application_name', $3, true),
    CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END
  FROM stepwell.nodes WHERE lease_ends_at > clock_timestamp()`;

/** Begins a transaction. With `needsLease`, it throws `LeaseLost` if the node has none. */
export async function begin(
  sql: Sql,
  node: string,
  leaseMs: number,
  needsLease: boolean,
): Promise<NodeStatus> {
  const [, [found]] = await Promise.all([
    // Another node's locks go with its lease at the latest, so a longer wait is for an outsider.
    sql.script(
      `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = ${Math.ceil(leaseMs) + LOCK_LIMIT_MS}`,
    ),
    sql.prepared<{ lastCommit: number | null; hasAudience: boolean | null }>(
      STATUS,
      ...[node, idleLimitMs(leaseMs), sessionName(sql, node)],
    ),
  ]);
  if (needsLease && found?.lastCommit == null) {
    throw new LeaseLost("This node's lease has run out, so other nodes may have taken over its jobs.");
  }
  return { lastCommit: found?.lastCommit ?? 0, hasAudience: found?.hasAudience === true };
}

/**
 * Ends whatever transaction the node still has on another connection, and waits until it is gone. That frees its locks,
 * and settles whether it committed: its COMMIT could otherwise still be on the way.
 */
export async function endTransactionsOf(sql: Sql, node: string): Promise<void> {
  const names = [sessionName(sql, node)];
  await sql.all(`SELECT pg_terminate_backend(pid, ${TERMINATE_LIMIT_MS}) ${SESSIONS}`, names);
  const left = await sql.all(`SELECT ${SESSIONS}`, names);
  if (left.length > 0) throw new Error("the server has not yet ended this node's last transaction");
}

/** Says whether the server is at work on a statement of the node's transaction, and not waiting for the node. */
export async function isAtWorkFor(sql: Sql, node: string): Promise<boolean> {
  const found = await sql.all(
    `SELECT ${SESSIONS} AND state = 'active' AND wait_event_type IS DISTINCT FROM 'Client'`,
    [sessionName(sql, node)],
  );
  return found.length > 0;
}

/** Adds a node with a new lease. It gets the lowest free slot, which picks the rows of `counts` that it writes. */
export async function addNode(sql: Sql, node: string, leaseMs: number): Promise<void> {
  await sql.all(
    `INSERT INTO stepwell.nodes (id, slot, joined_at, lease_ends_at, last_commit)
     SELECT $1, min(free), clock_timestamp(), ${LEASE_END}, 0
     FROM generate_series(0, (SELECT count(*) FROM stepwell.nodes)) AS free
     WHERE free NOT IN (SELECT slot FROM stepwell.nodes)`,
    ...[node, leaseMs],
  );
}

/** Expires the nodes' leases, as part of a transaction. It skips a node whose row is locked. */
export async function endLeases(sql: Sql, nodes: string[]): Promise<void> {
  await sql.all(END_LEASES, nodes);
}

/** Like `endLeases`, outside a transaction. */
export async function giveUpLeases(sql: Sql, nodes: string[], leaseMs: number): Promise<void> {
  await sql.alone(linkLockLimitMs(leaseMs), END_LEASES, nodes);
}

/** Extends the node's lease, and says whether it still had one. */
export async function renew(sql: Sql, node: string, leaseMs: number): Promise<boolean> {
  const renewed = await sql.alone(
    linkLockLimitMs(leaseMs),
    `UPDATE stepwell.nodes SET lease_ends_at = ${LEASE_END}
     WHERE id = $1 AND lease_ends_at > clock_timestamp() RETURNING id`,
    ...[node, leaseMs],
  );
  return renewed.length > 0;
}

/**
 * Removes the nodes whose lease has expired, with what they left behind, and ends their connections. The server ends an
 * idle transaction by itself, but not that of a node which froze halfway through sending a statement or reading its
 * rows, and which would keep its locks.
 */
export async function removeDeadNodes(sql: Sql, leaseMs: number): Promise<void> {
  const expired = await sql.alone<{ id: string }>(
    linkLockLimitMs(leaseMs),
    "SELECT id FROM stepwell.nodes WHERE lease_ends_at <= clock_timestamp()",
  );
  const dead = expired.map(({ id }) => id);
  if (dead.length === 0) return;
  await sql.all(
    `SELECT pg_terminate_backend(pid) ${SESSIONS}`,
    dead.map((node) => sessionName(sql, node)),
  );
  await sql.alone(
    linkLockLimitMs(leaseMs),
    `WITH removed AS (
       DELETE FROM stepwell.nodes WHERE id IN (
         SELECT id FROM stepwell.nodes WHERE id = ANY ($1) AND lease_ends_at <= clock_timestamp()
         FOR UPDATE SKIP LOCKED)
     ), undeliverable AS (
       DELETE FROM stepwell.letters WHERE NOT EXISTS (SELECT FROM stepwell.jobs WHERE id = job_id)
     ) DELETE FROM stepwell.announcements
       WHERE node NOT IN (SELECT id FROM stepwell.nodes WHERE lease_ends_at > clock_timestamp())`,
    dead,
  );
}

/**
 * Finds jobs whose owner has no lease. It scans only the gaps between the live nodes' ids in the index of owners, so it
 * costs nothing however many jobs those own. It starts from the jobs, not from the dead nodes' rows, because a node's
 * last commit may arrive after its row is gone.
 */
export function findOrphans(
  sql: Sql,
  node: string,
  formerNodes: string[],
  limit: number,
): Promise<{ id: string; owner: string }[]> {
  return sql.all(
    `WITH live AS (
       SELECT id FROM stepwell.nodes WHERE lease_ends_at > clock_timestamp() AND id <> ALL ($2)
       UNION VALUES ($1::text), ('')
     ), gaps AS (SELECT id AS low, lead(id, 1, chr(1114111)) OVER (ORDER BY id COLLATE "C") AS high FROM live)
     SELECT id, owner FROM gaps, LATERAL (
       SELECT id, owner FROM stepwell.jobs WHERE owner > low AND owner < high ORDER BY owner LIMIT $3
     ) AS found LIMIT $3`,
    ...[node, formerNodes, limit],
  );
}
