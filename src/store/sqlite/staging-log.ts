// The format of the staging log, which is the table `notes`, and how to read it. staged-jobs.ts writes it.
//
// Most jobs end within a few commits of their start. A row with its indexes, inserted at once and then updated at every
// step, would cost twice as much as writing the job's last state alone. So a job that starts as it arrives is at first
// only *staged*: one log entry holds all such jobs of a commit, and the new events of those staged earlier.
//
// A job that starts from a queue has its row already, and only its new events are staged. So where a job has a row in
// `jobs`, that row takes precedence over the log, but for the events that follow its last.
import type { EventLines } from "../../model/event.js";
import type { JobRow } from "../../model/job.js";
import { type RowValues, selectJobs, toRow } from "./job-rows.js";
import { LIST, type Statements } from "./statements.js";

/** The events that one write appends to a staged job, with the fields that change along with them. */
export type AppendedEvents = [
  id: string,
  lastSeq: number,
  size: number,
  progress: string | null,
  lines: EventLines,
];

/** One entry of the log. It is stored as JSON, so its field names never change. */
export interface LogEntry {
  /** Jobs as they now are, whatever earlier entries say. */
  started: RowValues[];
  /** Jobs of earlier entries that have changed in more than their events. Each tail has only the new ones. */
  changed?: RowValues[];
  gains: AppendedEvents[];
}

/** Appends the events to the row, in place. */
export function appendEvents(row: JobRow, [, lastSeq, size, progress, lines]: AppendedEvents): void {
  row.lastSeq = lastSeq;
  row.size = size;
  row.progress = progress;
  row.tail += lines;
}

/** The log as one snapshot has it. It is read and parsed once, when it is first needed. */
export class StagingLog {
  readonly #sql: Statements;
  readonly #jobId: string | undefined;
  #parsed: LogEntry[] | undefined;

  /** With `jobId`, it reads only the entries about that job, and must be asked about no other. */
  constructor(sql: Statements, jobId?: string) {
    this.#sql = sql;
    this.#jobId = jobId;
  }

  /**
   * Adds to rows from `jobs`, in place, the events that only the log has, and gives the rows that have gained any. It sets
   * their progress too, so it must come before `withPayloads`.
   */
  addEvents(rows: JobRow[]): JobRow[] {
    const owned = new Map(rows.filter(({ owner }) => owner !== null).map((row) => [row.id, row]));
    if (owned.size === 0) return [];
    const changed = new Set<JobRow>();
    for (const appended of this.#entries.flatMap(({ gains }) => gains)) {
      const [id, lastSeq] = appended;
      const row = owned.get(id);
      if (!row || lastSeq <= row.lastSeq) continue;
      appendEvents(row, appended);
      changed.add(row);
    }
    return [...changed];
  }

  /** Gives all the jobs that have no row yet. */
  jobsWithoutRow(): JobRow[] {
    const rows = this.replay();
    const ids = JSON.stringify([...rows.keys()]);
    for (const id of this.#sql.column<string>(`SELECT id FROM jobs WHERE id IN ${LIST}`, ids))
      rows.delete(id);
    return [...rows.values()];
  }

  /** Gives the last state of each job that was staged without a row, though it may have one by now. */
  replay(): Map<string, JobRow> {
    const rows = new Map<string, JobRow>();
    for (const { started, changed = [], gains } of this.#entries) {
      for (const row of started.map(toRow)) rows.set(row.id, row);
      for (const row of changed.map(toRow)) {
        const earlier = rows.get(row.id);
        if (earlier) rows.set(row.id, { ...row, tail: earlier.tail + row.tail });
      }
      for (const appended of gains) {
        const row = rows.get(appended[0]);
        if (row) appendEvents(row, appended);
      }
    }
    return rows;
  }

  get #entries(): LogEntry[] {
    // Every entry has a brace.
    this.#parsed ??= this.#sql
      .column<string>("SELECT note FROM notes WHERE instr(note, ?) ORDER BY number", this.#jobId ?? "{")
      .map((text) => JSON.parse(text));
    return this.#parsed;
  }
}

/** Gives a job as it now is, from its row, the log or both. It needs one snapshot. */
export function readJob(sql: Statements, id: string): JobRow | undefined {
  const log = new StagingLog(sql, id);
  const rows = selectJobs(sql, "WHERE id = ?", id);
  log.addEvents(rows);
  return rows[0] ?? log.replay().get(id);
}
