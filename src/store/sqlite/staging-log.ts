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
  /** Jobs as they now are. One that an earlier entry has too has changed in more than its events. */
  started: RowValues[];
  gains: AppendedEvents[];
}

/** Appends the events to the row, in place. */
export function appendEvents(row: JobRow, [, lastSeq, size, progress, lines]: AppendedEvents): void {
  row.lastSeq = lastSeq;
  row.size = size;
  row.progress = progress;
  row.tail += lines;
}

function replay(entries: string[]): Map<string, JobRow> {
  const rows = new Map<string, JobRow>();
  for (const text of entries) {
    const { started, gains }: LogEntry = JSON.parse(text);
    for (const row of started.map(toRow)) rows.set(row.id, row);
    for (const appended of gains) {
      const row = rows.get(appended[0]);
      if (row) appendEvents(row, appended);
    }
  }
  return rows;
}

function entriesAbout(sql: Statements, id: string): string[] {
  return sql.column("SELECT note FROM notes WHERE instr(note, ?) ORDER BY number", id);
}

const allEntries = (sql: Statements): string[] => sql.column("SELECT note FROM notes ORDER BY number");

/**
 * Adds to rows from `jobs`, in place, the events that only the log has, and gives the rows that have gained any. It sets
 * their progress too, so it must come before `withPayloads`.
 */
export function addStagedEvents(sql: Statements, rows: JobRow[]): JobRow[] {
  const owned = new Map(rows.filter(({ owner }) => owner !== null).map((row) => [row.id, row]));
  const [first] = owned.keys();
  if (first === undefined) return [];
  const changed = new Set<JobRow>();
  for (const text of owned.size === 1 ? entriesAbout(sql, first) : allEntries(sql)) {
    const { gains }: LogEntry = JSON.parse(text);
    for (const appended of gains) {
      const [id, lastSeq] = appended;
      const row = owned.get(id);
      if (!row || lastSeq <= row.lastSeq) continue;
      appendEvents(row, appended);
      changed.add(row);
    }
  }
  return [...changed];
}

/** Gives a job as it now is, from its row, the log or both. It needs one snapshot. */
export function readJob(sql: Statements, id: string): JobRow | undefined {
  const rows = selectJobs(sql, "WHERE id = ?", id);
  addStagedEvents(sql, rows);
  return rows[0] ?? replay(entriesAbout(sql, id)).get(id);
}

/** Gives all the jobs that have no row yet. */
export function readStagedJobs(sql: Statements): JobRow[] {
  const rows = replay(allEntries(sql));
  const ids = JSON.stringify([...rows.keys()]);
  for (const id of sql.column<string>(`SELECT id FROM jobs WHERE id IN ${LIST}`, ids)) rows.delete(id);
  return [...rows.values()];
}
