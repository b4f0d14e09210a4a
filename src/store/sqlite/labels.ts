// The index of jobs by key and by tag. A *label* is a letter for which of the two it is, and then its text.
import type { JobRow } from "../../model/job.js";
import { BulkInsert } from "./bulk-insert.js";
import { PendingList, type PendingTable } from "./pending-list.js";
import type { Statements } from "./statements.js";

type LabelRow = [label: string, jobId: string];
type Labelled = Pick<JobRow, "id" | "key" | "options">;

/** A job's labels are in either of these tables, or in both. A deleted job's may stay in the first for a while. */
export const LABEL_TABLES = ["labels", "pending_labels"] as const;

export const keyLabel = (key: string): string => `k${key}`;
export const tagLabel = (tag: string): string => `t${tag}`;

function labelRows(jobs: Labelled[]): LabelRow[] {
  const rows: LabelRow[] = [];
  for (const { id, key, options } of jobs) {
    if (key !== null) rows.push([keyLabel(key), id]);
    for (const tag of options?.tags ?? []) rows.push([tagLabel(tag), id]);
  }
  return rows;
}

const LABELS = new BulkInsert("labels", "label, job_id", "IGNORE");

const ADDED: PendingTable<LabelRow> = {
  name: "pending_labels",
  columns: ["label", "job_id"],
  apply: (sql, rows) => LABELS.run(sql, rows),
};

const DELETED: PendingTable<LabelRow> = {
  name: "deleted_labels",
  columns: ["label", "job_id"],
  apply(sql, rows) {
    for (const row of rows) sql.run("DELETE FROM labels WHERE label = ? AND job_id = ?", ...row);
  },
};

/** Writes the labels of jobs that have a row. Make a new one if a transaction fails. */
export class Labels {
  readonly #sql: Statements;
  readonly #lists = new Map<PendingTable<LabelRow>, PendingList<LabelRow>>();

  constructor(sql: Statements) {
    this.#sql = sql;
  }

  add(jobs: Labelled[]): void {
    const rows = labelRows(jobs);
    if (rows.length > 0) this.#list(ADDED).add(rows);
  }

  delete(jobs: Labelled[]): void {
    const rows = labelRows(jobs);
    if (rows.length === 0) return;
    this.#list(ADDED).withdraw(jobs.map(({ id }) => id));
    this.#list(DELETED).add(rows);
  }

  /** Takes some labels of deleted jobs out of the index, where lists must skip them. Says whether more may be left. */
  sweep(): boolean {
    return this.#list(DELETED).drain();
  }

  #list(table: PendingTable<LabelRow>): PendingList<LabelRow> {
    const list = this.#lists.get(table) ?? new PendingList(this.#sql, table);
    this.#lists.set(table, list);
    return list;
  }
}
