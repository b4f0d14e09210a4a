import type { EventLines } from "../../model/event.js";
import type { JobRow, Lane } from "../../model/job.js";
import type * as Contract from "../store.js";
import { PostgresClusterTransaction } from "./cluster-transaction.js";
import type { Sql } from "./connection.js";
import { selectJobs } from "./job-rows.js";
import { addNode, endLeases, findOrphans } from "./leases.js";
import { lockKeys, lockLimits } from "./locks.js";
import { selectCounts, selectRecords } from "./lookups.js";
import * as queues from "./queues.js";
import { addCounts, write } from "./write.js";

const BY_IDS = "FROM stepwell.jobs WHERE id = ANY ($1::uuid[])";
const IS_LOCKABLE = "(owner IS NULL OR owner = $1)";

export interface Membership {
  readonly leaseMs: number;
  /** The node ids that this process has had or has tried to take. It cannot know which of those commits succeeded. */
  readonly nodes: Set<string>;
}

function sumCounts(counts: Contract.JobCount[]): Contract.JobCount[] {
  const sums = new Map<string, Contract.JobCount>();
  for (const each of counts) {
    const name = `${each.state} ${each.version} ${each.type}`;
    sums.set(name, { ...each, count: each.count + (sums.get(name)?.count ?? 0) });
  }
  return [...sums.values()].filter(({ count }) => count !== 0);
}

/** One transaction on PostgreSQL. locks.ts has the order in which it takes locks. */
export class PostgresTransaction implements Contract.Transaction {
  readonly cluster: PostgresClusterTransaction;
  isJoining = false;
  readonly #sql: Sql;
  readonly #node: string;
  readonly #membership: Membership;
  #formerNodes: string[] = [];
  #hasLimits = false;
  /** The counts as read, and the differences that will be added at the commit. */
  #storedCounts: Contract.JobCount[] | undefined;
  #addedCounts: Contract.JobCount[] = [];

  constructor(sql: Sql, node: string, membership: Membership, hasAudience: boolean) {
    this.#sql = sql;
    this.#node = node;
    this.#membership = membership;
    this.cluster = new PostgresClusterTransaction(sql, node, membership.nodes, hasAudience);
  }

  /** Makes the deferred writes and commits. All are sent together, so this process cannot stall holding their locks. */
  async commit(): Promise<void> {
    const sql = this.#sql;
    await Promise.all([
      this.isJoining && endLeases(sql, this.#formerNodes),
      this.isJoining && addNode(sql, this.#node, this.#membership.leaseMs),
      this.cluster.writeProfile(),
      addCounts(sql, this.#addedCounts, this.#node),
      sql.all("COMMIT"),
    ]);
  }

  async join(formerNode: string | null): Promise<void> {
    const { nodes } = this.#membership;
    if (formerNode !== null) nodes.add(formerNode);
    this.#formerNodes = [...nodes];
    nodes.add(this.#node);
    this.isJoining = true;
  }

  async lockLimits(): Promise<void> {
    if (this.#hasLimits) return;
    await lockLimits(this.#sql);
    this.#hasLimits = true;
    this.#storedCounts = undefined;
  }

  /** A held job is locked only under the lock on limits, so `releaseJobs` never skips one, and keeps their order. */
  async lockJobs(ids: string[]): Promise<JobRow[]> {
    const sql = this.#sql;
    const lockFree = (wanted: string[]): Promise<JobRow[]> =>
      selectJobs(
        sql,
        `${BY_IDS} AND owner IS NULL AND ($2 OR queue IS DISTINCT FROM 'held') FOR UPDATE SKIP LOCKED`,
        ...[wanted, this.#hasLimits],
      );
    const rows = await lockFree(ids);
    if (rows.length === ids.length || this.#hasLimits) return rows;
    const held = await sql.column<string>(`SELECT id ${BY_IDS} AND coalesce(queue, '') = 'held'`, ids);
    if (held.length === 0) return rows;
    await this.lockLimits();
    return [...rows, ...(await lockFree(held))];
  }

  async lockOrphans(limit: number): Promise<JobRow[]> {
    const found = await findOrphans(this.#sql, this.#node, this.#formerNodes, limit);
    if (found.length === 0) return [];
    return selectJobs(
      this.#sql,
      `${BY_IDS} AND coalesce(owner, '') = ANY ($2) FOR UPDATE SKIP LOCKED`,
      found.map(({ id }) => id),
      [...new Set(found.map(({ owner }) => owner))],
    );
  }

  readJobs(ids: string[]): Promise<JobRow[]> {
    return selectJobs(this.#sql, BY_IDS, ids);
  }

  pages(ids: string[]): Promise<EventLines[]> {
    return this.#sql.column(
      `SELECT array_to_string(ARRAY(SELECT lines FROM stepwell.pages WHERE job_id = id ORDER BY last_seq), '')
       FROM unnest($1::uuid[]) WITH ORDINALITY AS given (id, place) ORDER BY place`,
      ids,
    );
  }

  findJobs(query: Contract.JobQuery, limit: number): Promise<string[]> {
    const ids = (clauses: string, ...values: unknown[]): Promise<string[]> =>
      this.#sql.column(`SELECT id ${clauses} LIMIT $${values.length + 1}`, ...values, limit);
    const jobs = "FROM stepwell.jobs WHERE";

    if ("dueBy" in query) {
      return ids(`${jobs} ${IS_LOCKABLE} AND wake_at <= $2 ORDER BY wake_at`, this.#node, query.dueBy);
    }
    if ("finishedBefore" in query) {
      return ids(`${jobs} finished_at < $1 ORDER BY finished_at`, query.finishedBefore);
    }
    if ("liveChildrenOf" in query) {
      return ids(`${jobs} parent_id = ANY ($1::uuid[]) AND finished_at IS NULL`, query.liveChildrenOf);
    }
    if ("queue" in query) return ids(`${jobs} queue = $1`, query.queue);
    return ids(
      `FROM (SELECT DISTINCT job_id AS id FROM stepwell.letters) AS addressed
       WHERE (SELECT ${IS_LOCKABLE} FROM stepwell.jobs WHERE id = addressed.id)`,
      this.#node,
    );
  }

  async nextDue(what: "jobs" | "starts" | Contract.RecordKind): Promise<number | null> {
    const soonest = async (column: string, rows: string, ...values: unknown[]): Promise<number | null> => {
      const query = `SELECT ${column} FROM stepwell.${rows} AND ${column} IS NOT NULL ORDER BY ${column} LIMIT 1`;
      return (await this.#sql.column<number>(query, ...values))[0] ?? null;
    };
    if (what === "jobs") return soonest("wake_at", `jobs WHERE ${IS_LOCKABLE}`, this.#node);
    if (what === "starts") return soonest("expires_at", "starts WHERE true");
    return soonest("due_at", "records WHERE kind = $1", what);
  }

  async counts(): Promise<Contract.JobCount[]> {
    this.#storedCounts ??= await selectCounts(this.#sql);
    return sumCounts([...this.#storedCounts, ...this.#addedCounts]);
  }

  queueHeads(heads: Contract.QueueHead[]): Promise<Contract.Candidate[][]> {
    return Promise.all(heads.map((head) => queues.queueHead(this.#sql, this.#node, head)));
  }

  turnRanges(places: Contract.QueuePlace[]): Promise<Contract.TurnRange[]> {
    return queues.turnRanges(this.#sql, places);
  }

  laneUsage(lanes: Lane[]): Promise<Contract.LaneUsage[]> {
    return queues.usage(this.#sql, lanes);
  }

  holdJobs(lanes: (Lane & { waitingFor: string })[]): Promise<void> {
    return queues.hold(this.#sql, lanes);
  }

  releaseJobs(lanes: (Lane & { count: number })[] | "all"): Promise<void> {
    return lanes === "all" ? queues.releaseAll(this.#sql) : queues.release(this.#sql, lanes);
  }

  expireStarts(now: number): Promise<Lane[]> {
    return this.#sql.all(
      `WITH expired AS (DELETE FROM stepwell.starts WHERE expires_at <= $1 RETURNING type, key)
       SELECT DISTINCT type, key FROM expired`,
      now,
    );
  }

  async takeInbox(ids: string[]): Promise<Contract.InboxEntry[]> {
    if (ids.length === 0) return [];
    const rows = await this.#sql.all<{ number: number; jobId: string; letter: string }>(
      `DELETE FROM stepwell.letters WHERE job_id = ANY ($1::uuid[]) RETURNING number, job_id AS "jobId", letter`,
      ids,
    );
    return rows
      .sort((a, b) => a.number - b.number)
      .map(({ jobId, letter }) => ({ jobId, message: JSON.parse(letter) }));
  }

  async lockIdempotencyKeys(keys: string[]): Promise<Contract.IdempotencyRecord[]> {
    const [, rows] = await Promise.all([
      lockKeys(this.#sql, keys),
      this.#sql.all<{ key: string; fingerprint: string; jobIds: string }>(
        `SELECT key, fingerprint, job_ids AS "jobIds" FROM stepwell.idempotency_keys WHERE key = ANY ($1)`,
        keys,
      ),
    ]);
    return rows.map((row) => ({ ...row, jobIds: JSON.parse(row.jobIds) }));
  }

  async records(kind: Contract.RecordKind, query?: Contract.RecordQuery): Promise<Contract.StoredRecord[]> {
    if (query?.dueBy !== undefined) await this.lockLimits();
    return selectRecords(this.#sql, kind, query);
  }

  write(changes: Contract.Changes): Promise<{ lost: string[] }> {
    this.#addedCounts = sumCounts([...this.#addedCounts, ...changes.counts]);
    return write(this.#sql, changes, () => this.lockLimits());
  }
}
