import type { EventLines } from "../../model/event.js";
import type { JobRow } from "../../model/job.js";
import { TurnoverMap } from "../../platform/turnover-map.js";
import type { Update } from "../store.js";
import { idOf, insertJobs, selectJobs, toValues, updateJob } from "./job-rows.js";
import type { Labels } from "./labels.js";
import { type AppendedEvents, appendEvents, type LogEntry, StagingLog } from "./staging-log.js";
import type { Statements } from "./statements.js";

// Reading a staged job replays the staging log, so the log is kept short.
const MAX_WRITES = 16;
const MAX_LENGTH = 2 * 1024 * 1024;

/** Whether the job is in memory and in no queue, and has no timer. The queries that could find it then look for staged jobs too. */
function mayBeStaged(row: JobRow): boolean {
  const isInNoQueue = row.queue === null && row.wakeAt === null && row.finishedAt === null;
  const isOwned = (row.state === "running" || row.state === "waiting") && row.owner !== null;
  return isOwned && isInNoQueue && row.suspicion === null && row.stream === null;
}

/** Gives the events that the row has gained since the copy, or undefined if some have left its tail for a page. */
function linesAddedTo(copy: JobRow, row: JobRow): EventLines | undefined {
  const isWhole = row.tail.length - copy.tail.length === row.size - copy.size;
  return isWhole ? row.tail.slice(copy.tail.length) : undefined;
}

interface StagedJob {
  /** A copy, since the engine keeps changing its own row. */
  copy: JobRow;
  /** The number of the write that staged it. */
  since: number;
  /** The `lastSeq` of its row, if it has one. Then only its later events are staged. */
  storedSeq?: number;
}

/**
 * Writes jobs, and keeps track of the *staged* ones: those of which the staging log has the newest state (see
 * staging-log.ts). A staged job is *materialized*, or written to its row, when it ends or leaves memory, when a query
 * needs it, or after a few writes, however long those take to come.
 */
export class StagedJobs {
  readonly #sql: Statements;
  readonly #labels: Labels;
  /** Oldest first, as are the log's entries. */
  readonly #jobs = new TurnoverMap<string, StagedJob>();
  readonly #entries: { number: number; length: number; lowestId?: string }[] = [];
  #writes = 0;

  /** Materializes every job in the log, so call it within a transaction. Make a new one if a transaction fails. */
  constructor(sql: Statements, labels: Labels) {
    this.#sql = sql;
    this.#labels = labels;
    if (!sql.get("SELECT 1 FROM notes")) return;
    const owned = selectJobs(sql, "INDEXED BY jobs_by_owner WHERE owner IS NOT NULL");
    const log = new StagingLog(sql);
    for (const row of log.addEvents(owned)) this.#storeEvents(row);
    this.#insert(log.jobsWithoutRow());
    sql.run("DELETE FROM notes");
  }

  /** Stages or writes the jobs. */
  write(inserts: JobRow[], updates: Update[]): void {
    const number = ++this.#writes;
    const entry: Required<LogEntry> = { started: [], changed: [], gains: [] };
    const rows: JobRow[] = [];
    const rewrites: Update[] = [];
    const arrivals: JobRow[] = [];
    for (const row of inserts) {
      if (mayBeStaged(row)) {
        entry.started.push(toValues(row));
        this.#jobs.set(row.id, { copy: { ...row }, since: number });
      } else arrivals.push(row);
    }
    for (const update of updates) {
      const { row } = update;
      const staged = this.#jobs.get(row.id);
      if (staged?.copy.epoch !== update.fromEpoch) {
        rewrites.push(update);
        continue;
      }
      const { copy, storedSeq } = staged;
      const lines = mayBeStaged(row) ? linesAddedTo(copy, row) : undefined;
      if (lines && update.isEventsOnly) {
        const appended: AppendedEvents = [row.id, row.lastSeq, row.size, row.progress, lines];
        appendEvents(copy, appended);
        entry.gains.push(appended);
      } else if (storedSeq === undefined && mayBeStaged(row)) {
        if (lines === undefined) entry.started.push(toValues(row));
        else entry.changed.push(toValues({ ...row, tail: lines }));
        staged.copy = { ...row };
      } else {
        this.#jobs.delete(row.id);
        if (storedSeq === undefined) rows.push(row);
        else rewrites.push(update);
      }
    }
    this.#insert([...rows, ...arrivals]);
    for (const update of rewrites) this.#update(update, number);
    this.#add(number, entry);
    this.#keepFrom(this.#firstToKeep());
  }

  /** Brings the rows of these jobs up to date, and inserts those that are missing. */
  materialize(ids: string[]): void {
    const rows: JobRow[] = [];
    for (const id of ids) {
      const staged = this.#jobs.get(id);
      if (!staged) continue;
      const { copy, storedSeq } = staged;
      if (storedSeq === undefined) rows.push(copy);
      else if (storedSeq < copy.lastSeq) this.#storeEvents(copy);
      this.#jobs.delete(id);
    }
    this.#insert(rows);
  }

  /** Gives the jobs that have no row yet, and pass the test. They are for reading only. */
  withoutRow(test: (row: JobRow) => boolean): JobRow[] {
    const rows: JobRow[] = [];
    for (const { copy, storedSeq } of this.#jobs.values())
      if (storedSeq === undefined && test(copy)) rows.push(copy);
    return rows;
  }

  /** Materializes the staged jobs that pass the test. */
  materializeWhere(test: (row: JobRow) => boolean): void {
    this.materialize(this.withoutRow(test).map(({ id }) => id));
  }

  /** Materializes every staged job and empties the log. */
  materializeAll(): void {
    this.#keepFrom(Infinity);
  }

  /** Makes sure that the log has none of these jobs, or it would bring them back after a delete. Old ones cost nothing. */
  forget(ids: string[]): void {
    if (this.#entries.some(({ lowestId }) => lowestId && ids.some((id) => id >= lowestId)))
      this.materializeAll();
  }

  /** Updates a row. If its job is running, its next events may be staged. */
  #update(update: Update, number: number): void {
    const { row } = update;
    updateJob(this.#sql, update);
    if (row.state === "running" && mayBeStaged(row))
      this.#jobs.set(row.id, { copy: { ...row }, since: number, storedSeq: row.lastSeq });
  }

  #storeEvents(row: JobRow): void {
    updateJob(this.#sql, { row, fromEpoch: row.epoch, isEventsOnly: true });
  }

  #insert(rows: JobRow[]): void {
    insertJobs(this.#sql, rows);
    this.#labels.add(rows);
  }

  #add(number: number, entry: Required<LogEntry>): void {
    if (entry.started.length + entry.changed.length + entry.gains.length === 0) return;
    const text = JSON.stringify(entry);
    this.#sql.run("INSERT INTO notes VALUES (?, ?)", number, text);
    const [lowestId] = entry.started.map(idOf).sort();
    this.#entries.push({ number, length: text.length, lowestId });
  }

  #firstToKeep(): number {
    let length = 0;
    const tooMuch = this.#entries.findLast((entry) => {
      length += entry.length;
      return length > MAX_LENGTH;
    });
    return Math.max(tooMuch?.number ?? 0, this.#writes - MAX_WRITES) + 1;
  }

  /** Materializes the jobs staged before write number `first`, and deletes the log entries that no staged job needs. */
  #keepFrom(first: number): void {
    const overdue: string[] = [];
    let needed = this.#writes + 1;
    for (const { copy, since } of this.#jobs.values()) {
      if (since >= first) {
        needed = since;
        break;
      }
      overdue.push(copy.id);
    }
    this.materialize(overdue);
    const spent = this.#entries.filter(({ number }) => number < needed).length;
    if (this.#entries.splice(0, spent).length > 0)
      this.#sql.run("DELETE FROM notes WHERE number < ?", needed);
  }
}
