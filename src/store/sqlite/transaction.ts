import type { EventLines } from "../../model/event.js";
import type { JobRow, Lane } from "../../model/job.js";
import type { Payload } from "../../model/payload.js";
import { heldKeyOf } from "../../model/unique-key.js";
import type { Scan, ScanQuery } from "../reader.js";
import { scanJobs } from "../scan.js";
import type * as Contract from "../store.js";
import { READ_LENGTH } from "../store.js";
import { selectJobs, selectPayloads } from "./job-rows.js";
import * as lanes from "./lanes.js";
import { selectCounts, selectRecords, selectStreamLines } from "./lookups.js";
import * as queues from "./queues.js";
import { SqliteScan } from "./scan.js";
import { LIST, type Statements } from "./statements.js";
import type { SqliteTickets } from "./tickets.js";
import { type Tables, write } from "./write.js";

const IS_LOCKABLE = "(owner IS NULL OR owner = ?)";

/**
 * One transaction on SQLite. A file has one engine, so all of it is locked already and leases need no table: any other
 * owner of a job is a predecessor, and gone.
 *
 * A staged job may not be in `jobs`, or lack its last events there. A query that needs it whole must first have `StagedJobs` materialize it.
 */
export class SqliteTransaction implements Contract.Transaction {
  readonly tickets: SqliteTickets;
  readonly #sql: Statements;
  readonly #tables: Tables;
  readonly #node: string;
  /** As they were last read, if they have not changed since. */
  #counts: Contract.JobCount[] | undefined;

  constructor(sql: Statements, tables: Tables, node: string) {
    this.tickets = tables.tickets;
    this.#tables = tables;
    this.#sql = sql;
    this.#node = node;
  }

  async join(): Promise<void> {
    this.#sql.run("DELETE FROM nodes");
  }

  async lastCommit(): Promise<number> {
    return this.#sql.column<number>("SELECT last_commit FROM nodes WHERE id = ?", this.#node)[0] ?? 0;
  }

  async numberCommit(number: number): Promise<void> {
    this.#sql.run("INSERT OR REPLACE INTO nodes VALUES (?, ?)", this.#node, number);
  }

  async lockRecords(): Promise<void> {}

  async lockJobs(ids: string[]): Promise<JobRow[]> {
    return selectJobs(this.#sql, `WHERE id IN ${LIST} AND owner IS NULL`, JSON.stringify(ids));
  }

  async lockOrphans(limit: number): Promise<JobRow[]> {
    this.#tables.staged.materializeAll();
    return selectJobs(this.#sql, "INDEXED BY jobs_by_owner WHERE owner <> ? LIMIT ?", this.#node, limit);
  }

  async readJobs(ids: string[]): Promise<JobRow[]> {
    this.#tables.staged.materialize(ids);
    return selectJobs(this.#sql, `WHERE id IN ${LIST}`, JSON.stringify(ids));
  }

  async payloads(ids: string[]): Promise<Payload[]> {
    return selectPayloads(this.#sql, ids);
  }

  async pages(ids: string[]): Promise<EventLines[]> {
    const query = "SELECT lines FROM pages WHERE job_id = ? ORDER BY last_seq";
    return ids.map((id) => this.#sql.column<string>(query, id).join(""));
  }

  async streamLines(id: string, after: number): Promise<string> {
    return selectStreamLines(this.#sql, id, after);
  }

  async findJobs(query: Contract.JobQuery, limit: number): Promise<string[]> {
    const ids = (clauses: string, ...values: unknown[]): string[] =>
      this.#sql.column(`SELECT id FROM jobs ${clauses} LIMIT ?`, ...values, limit);

    if ("dueBy" in query) {
      return ids(`WHERE wake_at <= ? AND ${IS_LOCKABLE} ORDER BY wake_at`, query.dueBy, this.#node);
    }
    if ("retainedBefore" in query) {
      const since = "coalesce(retained_at, finished_at)";
      const clauses = `INDEXED BY jobs_by_retention WHERE finished_at IS NOT NULL AND ${since} < ? ORDER BY ${since}`;
      return ids(clauses, query.retainedBefore);
    }
    if ("liveChildrenOf" in query) {
      const wanted = new Set<string | null>(query.liveChildrenOf);
      this.#tables.staged.materializeWhere(({ parentId }) => wanted.has(parentId));
      const parents = JSON.stringify(query.liveChildrenOf);
      return ids(`INDEXED BY jobs_by_parent WHERE parent_id IN ${LIST} AND finished_at IS NULL`, parents);
    }
    if ("queue" in query) return ids("INDEXED BY jobs_by_queue WHERE queue = ?", query.queue);
    return ids(`WHERE id IN (SELECT job_id FROM letters) AND ${IS_LOCKABLE}`, this.#node);
  }

  scan(query: ScanQuery): Promise<Scan> {
    return scanJobs(new SqliteScan(this.#sql), query);
  }

  async nextDue(what: "jobs" | "starts" | Contract.RecordKind): Promise<number | null> {
    if (what !== "jobs" && what !== "starts") {
      const soonest = "SELECT min(due_at) FROM records WHERE kind = ? AND due_at IS NOT NULL";
      return this.#sql.column<number | null>(soonest, what)[0] ?? null;
    }
    const jobs = `SELECT wake_at FROM jobs WHERE wake_at IS NOT NULL AND ${IS_LOCKABLE} ORDER BY wake_at LIMIT 1`;
    const [time = null] =
      what === "jobs"
        ? this.#sql.column<number>(jobs, this.#node)
        : this.#sql.column<number | null>("SELECT min(expires_at) FROM starts");
    return time;
  }

  async counts(): Promise<Contract.JobCount[]> {
    this.#counts ??= selectCounts(this.#sql);
    return this.#counts;
  }

  async queueHeads(heads: Contract.QueueHead[]): Promise<Contract.Candidate[][]> {
    return heads.map((head) => queues.queueHead(this.#sql, this.#node, head));
  }

  async turnRanges(places: Contract.QueuePlace[]): Promise<Contract.TurnRange[]> {
    return places.map((place) => queues.turnRange(this.#sql, place));
  }

  async lockLanes(): Promise<void> {}

  async tryLockLanes(wanted: Lane[]): Promise<Contract.LaneLock[]> {
    return wanted.map(() => "locked");
  }

  async laneUsage(wanted: Lane[]): Promise<Contract.LaneUsage[]> {
    return lanes.laneUsage(
      this.#sql,
      wanted,
      this.#tables.staged.withoutRow(({ key }) => key !== null),
    );
  }

  async staleLanes(type: string, checkedWith: string): Promise<Lane[]> {
    return lanes.staleLanes(this.#sql, type, checkedWith);
  }

  async holdJobs(wanted: Lane[]): Promise<void> {
    for (const lane of wanted) lanes.holdJobs(this.#sql, lane);
  }

  async releaseJobs(wanted: (Lane & { count: number })[]): Promise<Lane[]> {
    for (const lane of wanted) lanes.releaseJobs(this.#sql, lane);
    return [];
  }

  async takeStartsAfter(type: string, ofKeys: boolean, time: number): Promise<Contract.Starts[]> {
    return lanes.takeStartsAfter(this.#sql, type, ofKeys, time);
  }

  async expireStarts(now: number): Promise<Lane[]> {
    return this.#sql.all("DELETE FROM starts WHERE expires_at <= ? RETURNING type, key", now);
  }

  async takeInbox(ids: string[]): Promise<Contract.InboxEntry[]> {
    // With one engine, a message is stored only for a job that is yet to be recovered.
    if (!this.#sql.get("SELECT 1 FROM letters")) return [];
    const rows = this.#sql.all<{ number: number; jobId: string; letter: string }>(
      `DELETE FROM letters WHERE number IN (
         SELECT number FROM (
           SELECT number, sum(octet_length(letter)) OVER (ORDER BY number) - octet_length(letter) AS before
           FROM letters WHERE job_id IN ${LIST}
         ) WHERE before < ${READ_LENGTH}
       ) RETURNING number, job_id AS jobId, letter`,
      JSON.stringify(ids),
    );
    return rows
      .sort((a, b) => a.number - b.number)
      .map(({ jobId, letter }) => ({ jobId, message: JSON.parse(letter) }));
  }

  async pinJobs(ids: string[]): Promise<string[]> {
    return ids;
  }

  async lockIdempotencyKeys(keys: string[]): Promise<Contract.IdempotencyRecord[]> {
    return this.#tables.idempotencyKeys.find(keys);
  }

  async tryLockKeys(keys: string[]): Promise<string[]> {
    return keys;
  }

  async keyHolders(keys: string[], mayOmitRunning = false): Promise<JobRow[]> {
    const wanted = new Set<string | null>(keys);
    if (!mayOmitRunning) this.#tables.staged.materializeWhere((row) => wanted.has(heldKeyOf(row)));
    return selectJobs(
      this.#sql,
      `INDEXED BY jobs_by_unique_key WHERE unique_key IN ${LIST}`,
      JSON.stringify(keys),
    );
  }

  async records(kind: Contract.RecordKind, query?: Contract.RecordQuery): Promise<Contract.StoredRecord[]> {
    return selectRecords(this.#sql, kind, query);
  }

  async sweep(): Promise<boolean> {
    return this.#tables.labels.sweep();
  }

  async write(changes: Contract.Changes): Promise<void> {
    if (changes.counts.length > 0) this.#counts = undefined;
    write(this.#sql, this.#tables, changes);
  }
}
