import type { EventLines } from "../../model/event.js";
import type { JobRow, Lane } from "../../model/job.js";
import type * as Contract from "../store.js";
import { selectJobs } from "./job-rows.js";
import { selectCounts, selectRecords } from "./lookups.js";
import * as queues from "./queues.js";
import { LIST, type Statements } from "./statements.js";
import { write } from "./write.js";
import type { YoungJobs } from "./young-jobs.js";

const WITHIN_REACH = "(owner IS NULL OR owner = ?)";

/**
 * A file has one engine, so the whole of it is locked already and leases need no table: whoever else owns
 * a job is a predecessor, and gone.
 *
 * A young job is not in `jobs`. A query that should find one must first have `YoungJobs` settle it.
 */
export class SqliteTransaction implements Contract.Transaction {
  readonly #sql: Statements;
  readonly #young: YoungJobs;
  readonly #node: string;

  constructor(sql: Statements, young: YoungJobs, node: string) {
    this.#young = young;
    this.#sql = sql;
    this.#node = node;
  }

  async join(): Promise<void> {}

  async lockLimits(): Promise<void> {}

  async lock(ids: string[]): Promise<JobRow[]> {
    return selectJobs(this.#sql, `WHERE id IN ${LIST} AND owner IS NULL`, JSON.stringify(ids));
  }

  async lockOrphans(limit: number): Promise<JobRow[]> {
    this.#young.settleAll();
    return selectJobs(this.#sql, "INDEXED BY jobs_by_owner WHERE owner <> ? LIMIT ?", this.#node, limit);
  }

  async read(ids: string[]): Promise<JobRow[]> {
    this.#young.settle(ids);
    return selectJobs(this.#sql, `WHERE id IN ${LIST}`, JSON.stringify(ids));
  }

  async pages(ids: string[]): Promise<EventLines[]> {
    const query = "SELECT lines FROM pages WHERE job_id = ? ORDER BY last_seq";
    return ids.map((id) => this.#sql.column<string>(query, id).join(""));
  }

  async find(query: Contract.JobQuery, limit: number): Promise<string[]> {
    const ids = (clauses: string, ...values: unknown[]): string[] =>
      this.#sql.column(`SELECT id FROM jobs ${clauses} LIMIT ?`, ...values, limit);

    if ("dueBy" in query) {
      return ids(`WHERE wake_at <= ? AND ${WITHIN_REACH} ORDER BY wake_at`, query.dueBy, this.#node);
    }
    if ("finishedBefore" in query)
      return ids("WHERE finished_at < ? ORDER BY finished_at", query.finishedBefore);
    if ("liveChildrenOf" in query) {
      const parents = JSON.stringify(query.liveChildrenOf);
      return ids(`INDEXED BY jobs_by_parent WHERE parent_id IN ${LIST} AND finished_at IS NULL`, parents);
    }
    if ("queue" in query) return ids("INDEXED BY jobs_by_queue WHERE queue = ?", query.queue);
    return ids(`WHERE id IN (SELECT job_id FROM letters) AND ${WITHIN_REACH}`, this.#node);
  }

  async nextDue(what: "jobs" | "starts" | Contract.RecordKind): Promise<number | null> {
    if (what !== "jobs" && what !== "starts") {
      const soonest = "SELECT min(due_at) FROM records WHERE kind = ? AND due_at IS NOT NULL";
      return this.#sql.column<number | null>(soonest, what)[0] ?? null;
    }
    const jobs = `SELECT wake_at FROM jobs WHERE wake_at IS NOT NULL AND ${WITHIN_REACH} ORDER BY wake_at LIMIT 1`;
    const [time = null] =
      what === "jobs"
        ? this.#sql.column<number>(jobs, this.#node)
        : this.#sql.column<number | null>("SELECT min(expires_at) FROM starts");
    return time;
  }

  async counts(): Promise<Contract.JobCount[]> {
    return selectCounts(this.#sql);
  }

  async peek(heads: Contract.QueueHead[]): Promise<Contract.Candidate[][]> {
    return heads.map((head) => queues.peek(this.#sql, this.#node, head));
  }

  async turns(places: Contract.Place[]): Promise<Contract.Turns[]> {
    return places.map((place) => queues.turns(this.#sql, place));
  }

  async usage(lanes: Lane[]): Promise<Contract.LaneUsage[]> {
    return lanes.map((lane) => queues.usage(this.#sql, lane));
  }

  async hold(lanes: (Lane & { waitingFor: string })[]): Promise<void> {
    for (const lane of lanes) queues.hold(this.#sql, lane);
  }

  async release(lanes: (Lane & { count: number })[] | "all"): Promise<void> {
    if (lanes === "all") queues.releaseAll(this.#sql);
    else for (const lane of lanes) queues.release(this.#sql, lane);
  }

  async expireStarts(now: number): Promise<Lane[]> {
    return this.#sql.all("DELETE FROM starts WHERE expires_at <= ? RETURNING type, key", now);
  }

  async takeLetters(ids: string[]): Promise<Contract.Mail[]> {
    const rows = this.#sql.all<{ number: number; jobId: string; letter: string }>(
      `DELETE FROM letters WHERE job_id IN ${LIST} RETURNING number, job_id AS jobId, letter`,
      JSON.stringify(ids),
    );
    return rows
      .sort((a, b) => a.number - b.number)
      .map(({ jobId, letter }) => ({ jobId, letter: JSON.parse(letter) }));
  }

  async recall(keys: string[]): Promise<Contract.Remembered[]> {
    const rows = this.#sql.arrays<[string, string, string]>(
      `SELECT key, fingerprint, job_ids FROM idempotency_keys WHERE key IN ${LIST}`,
      JSON.stringify(keys),
    );
    return rows.map(([key, fingerprint, jobIds]) => ({ key, fingerprint, jobIds: JSON.parse(jobIds) }));
  }

  async records(kind: Contract.RecordKind, query?: Contract.RecordQuery): Promise<Contract.StoredRecord[]> {
    return selectRecords(this.#sql, kind, query);
  }

  async write(changes: Contract.Changes): Promise<{ lost: string[] }> {
    return write(this.#sql, this.#young, changes);
  }
}
