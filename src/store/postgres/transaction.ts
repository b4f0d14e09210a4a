import type { EventLines } from "../../model/event.js";
import type { JobRow, Lane } from "../../model/job.js";
import type { Payload } from "../../model/payload.js";
import type { Scan, ScanQuery } from "../reader.js";
import { scanJobs } from "../scan.js";
import type * as Contract from "../store.js";
import { PostgresClusterTransaction } from "./cluster-transaction.js";
import { firstArray } from "./column-arrays.js";
import type { Sql } from "./connection.js";
import { writeHistory } from "./history.js";
import * as inbox from "./inbox.js";
import { selectJobs } from "./job-rows.js";
import * as lanes from "./lanes.js";
import { addNode, endLeases, findOrphans, type NodeStatus } from "./leases.js";
import { lockKeys, lockRecords, tryLockKeys } from "./locks.js";
import { selectCounts, selectRecords } from "./lookups.js";
import * as queues from "./queues.js";
import { PostgresScan } from "./scan.js";
import { STREAM_LINES } from "./streams.js";
import { PostgresTickets } from "./tickets.js";
import { conclude, deleteJobs, write } from "./write.js";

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
  readonly tickets: PostgresTickets;
  /** Each update makes a copy of the row, which is cheap only while it fits in the same page. */
  readonly liveTailLength = 400;
  isJoining = false;
  readonly #sql: Sql;
  readonly #node: string;
  readonly #membership: Membership;
  readonly #status: Promise<NodeStatus>;
  #number: number | undefined;
  #formerNodes: string[] = [];
  #hasRecords = false;
  /** The last write. Nothing waits for its reply but the next write, and the commit. */
  #writing: Promise<unknown> | undefined;
  /** The counts as read, and the differences that will be added at the commit. */
  #storedCounts: Contract.JobCount[] | undefined;
  #addedCounts: Contract.JobCount[] = [];
  readonly #withHistory: Contract.Changes[] = [];

  constructor(sql: Sql, node: string, membership: Membership, status: Promise<NodeStatus>) {
    this.tickets = new PostgresTickets(sql);
    this.#status = status;
    this.#sql = sql;
    this.#node = node;
    this.#membership = membership;
    this.cluster = new PostgresClusterTransaction(sql, node, membership.nodes, status);
  }

  /** Makes the deferred writes and commits. All are sent together, so this process cannot stall holding their locks. */
  async commit(): Promise<void> {
    const sql = this.#sql;
    await Promise.all([
      this.#writing,
      this.isJoining && endLeases(sql, this.#formerNodes),
      this.isJoining && addNode(sql, this.#node, this.#membership.leaseMs),
      this.cluster.writeProfile(),
      conclude(sql, this.#node, this.#number, this.#addedCounts),
      ...this.#withHistory.map((changes) => writeHistory(sql, changes)),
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

  async lastCommit(): Promise<number> {
    return (await this.#status).lastCommit;
  }

  async numberCommit(number: number): Promise<void> {
    this.#number = number;
  }

  async lockRecords(): Promise<void> {
    if (this.#hasRecords) return;
    await lockRecords(this.#sql);
    this.#hasRecords = true;
  }

  lockJobs(ids: string[]): Promise<JobRow[]> {
    return selectJobs(this.#sql, `${BY_IDS} AND owner IS NULL FOR UPDATE OF jobs SKIP LOCKED`, ids);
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

  payloads(ids: string[]): Promise<Payload[]> {
    return this.#sql.all(
      `SELECT job_id AS "jobId", kind, value FROM stepwell.payloads WHERE job_id = ANY ($1::uuid[])`,
      ids,
    );
  }

  pages(ids: string[]): Promise<EventLines[]> {
    return this.#sql.column(
      `SELECT array_to_string(ARRAY(SELECT lines FROM stepwell.pages WHERE job_id = id ORDER BY last_seq), '')
       FROM unnest($1::uuid[]) WITH ORDINALITY AS given (id, ordinal) ORDER BY ordinal`,
      ids,
    );
  }

  async streamLines(id: string, after: number): Promise<string> {
    return (await this.#sql.column<string>(STREAM_LINES, id, after))[0] ?? "";
  }

  findJobs(query: Contract.JobQuery, limit: number): Promise<string[]> {
    const ids = (clauses: string, ...values: unknown[]): Promise<string[]> =>
      this.#sql.column(`SELECT id ${clauses} LIMIT $${values.length + 1}`, ...values, limit);
    const jobs = "FROM stepwell.jobs WHERE";

    if ("dueBy" in query) {
      return ids(`${jobs} ${IS_LOCKABLE} AND wake_at <= $2 ORDER BY wake_at`, this.#node, query.dueBy);
    }
    if ("retainedBefore" in query) {
      const since = "coalesce(retained_at, finished_at)";
      return ids(`${jobs} finished_at IS NOT NULL AND ${since} < $1 ORDER BY ${since}`, query.retainedBefore);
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

  scan(query: ScanQuery): Promise<Scan> {
    return scanJobs(new PostgresScan(this.#sql), query);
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

  async lockLanes(wanted: Lane[]): Promise<void> {
    await lanes.lockLanes(this.#sql, wanted);
    // A type's `concurrency` is checked against the counts, which its last holder may have changed.
    if (wanted.some(({ key }) => key === "")) this.#storedCounts = undefined;
  }

  tryLockLanes(wanted: Lane[]): Promise<Contract.LaneLock[]> {
    return lanes.tryLockLanes(this.#sql, wanted);
  }

  laneUsage(wanted: Lane[]): Promise<Contract.LaneUsage[]> {
    return lanes.laneUsage(this.#sql, wanted);
  }

  staleLanes(type: string, checkedWith: string): Promise<Lane[]> {
    return lanes.staleLanes(this.#sql, type, checkedWith);
  }

  holdJobs(wanted: Lane[]): Promise<void> {
    return lanes.holdJobs(this.#sql, wanted);
  }

  releaseJobs(wanted: (Lane & { count: number })[]): Promise<Lane[]> {
    return lanes.releaseJobs(this.#sql, wanted);
  }

  expireStarts(now: number): Promise<Lane[]> {
    return lanes.expireStarts(this.#sql, now);
  }

  takeStartsAfter(type: string, ofKeys: boolean, time: number): Promise<Contract.Starts[]> {
    return lanes.takeStartsAfter(this.#sql, type, ofKeys, time);
  }

  async takeInbox(ids: string[]): Promise<Contract.InboxEntry[]> {
    return ids.length > 0 ? inbox.takeInbox(this.#sql, ids) : [];
  }

  pinJobs(ids: string[]): Promise<string[]> {
    return inbox.pinJobs(this.#sql, ids);
  }

  async lockIdempotencyKeys(
    keys: string[],
    uniqueKeys: string[] = [],
  ): Promise<Contract.IdempotencyRecord[]> {
    const [, rows] = await this.#sql.ahead(() =>
      Promise.all([
        lockKeys(this.#sql, [...keys, ...uniqueKeys]),
        this.#sql.prepared<{ key: string; fingerprint: string; jobIds: string }>(
          `SELECT key, fingerprint, job_ids AS "jobIds" FROM stepwell.idempotency_keys
         WHERE key = ANY (${firstArray("text")})`,
          keys,
        ),
      ]),
    );
    return rows.map((row) => ({ ...row, jobIds: JSON.parse(row.jobIds) }));
  }

  tryLockKeys(keys: string[]): Promise<string[]> {
    return tryLockKeys(this.#sql, keys);
  }

  keyHolders(keys: string[]): Promise<JobRow[]> {
    return selectJobs(this.#sql, "FROM stepwell.jobs WHERE unique_key = ANY ($1::text[])", keys);
  }

  async records(kind: Contract.RecordKind, query?: Contract.RecordQuery): Promise<Contract.StoredRecord[]> {
    if (query?.dueBy !== undefined) await this.lockRecords();
    return selectRecords(this.#sql, kind, query);
  }

  /** That is the work of the database's own vacuum. */
  async sweep(): Promise<boolean> {
    return false;
  }

  async write(changes: Contract.Changes): Promise<void> {
    await this.#writing;
    this.#addedCounts = sumCounts([...this.#addedCounts, ...changes.counts]);
    if (changes.history.length + changes.expiredHistory.length > 0) this.#withHistory.push(changes);
    const lockRecords = (): Promise<void> => this.lockRecords();
    this.#writing = write(this.#sql, changes, lockRecords);
    this.#writing.catch(() => {});
    if (changes.deletes.length > 0) await deleteJobs(this.#sql, changes.deletes, lockRecords);
  }
}
