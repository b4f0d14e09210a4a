// Most jobs end within a few commits of their start. A row with its indexes, made at once and then changed at every
// step, would cost twice what the job's last state does alone. So a job that starts as it arrives is at first only
// *noted*: one row of `notes` holds all such jobs of a commit, and the events that those of earlier commits have gained.
//
// A job's row in `jobs`, once it has one, counts for more than any note. young-jobs.ts writes the notes.
import type { EventLines } from "../../model/event.js";
import type { JobRow } from "../../model/job.js";
import { toRow, type Values } from "./job-rows.js";
import { LIST, type Statements } from "./statements.js";

export type Gain = [id: string, lastSeq: number, size: number, progress: string | null, lines: EventLines];

/** It is stored as JSON. */
export interface LogEntry {
  started: Values[];
  gains: Gain[];
}

export function applyGain(row: JobRow, [, lastSeq, size, progress, lines]: Gain): void {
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
    for (const gain of gains) {
      const row = rows.get(gain[0]);
      if (row) applyGain(row, gain);
    }
  }
  return rows;
}

/** For an id that `jobs` does not have. */
export function readStagedJob(sql: Statements, id: string): JobRow | undefined {
  return replay(sql.column("SELECT note FROM notes WHERE instr(note, ?) ORDER BY number", id)).get(id);
}

/** The jobs that have no row yet. */
export function readStagedJobs(sql: Statements): JobRow[] {
  const rows = replay(sql.column("SELECT note FROM notes ORDER BY number"));
  const ids = JSON.stringify([...rows.keys()]);
  for (const id of sql.column<string>(`SELECT id FROM jobs WHERE id IN ${LIST}`, ids)) rows.delete(id);
  return [...rows.values()];
}
