// The index of jobs by key and by tag. A *label* is a letter for which of the two it is, and then its text.
import type { JobRow } from "../../model/job.js";
import { PendingList } from "./pending-list.js";
import { LIST, type Statements } from "./statements.js";

type LabelRow = [label: string, jobId: string];

/** A job's labels are in either of these tables, or in both. */
export const LABEL_TABLES = ["labels", "pending_labels"] as const;

export const keyLabel = (key: string): string => `k${key}`;
export const tagLabel = (tag: string): string => `t${tag}`;

function labelRows(jobs: Pick<JobRow, "id" | "key" | "options">[]): LabelRow[] {
  const rows: LabelRow[] = [];
  for (const { id, key, options } of jobs) {
    if (key !== null) rows.push([keyLabel(key), id]);
    for (const tag of options?.tags ?? []) rows.push([tagLabel(tag), id]);
  }
  return rows;
}

/** Writes the labels of jobs that have a row. Make a new one if a transaction fails. */
export class Labels {
  readonly #sql: Statements;
  #list: PendingList<LabelRow> | undefined;

  constructor(sql: Statements) {
    this.#sql = sql;
  }

  add(jobs: JobRow[]): void {
    const rows = labelRows(jobs);
    if (rows.length > 0) this.#pending.add(rows);
  }

  /** Call it while the jobs still have their rows. */
  delete(ids: string[]): void {
    const jobs = this.#sql
      .arrays<[string, string | null, string | null]>(
        `SELECT id, key, options FROM jobs WHERE id IN ${LIST}`,
        JSON.stringify(ids),
      )
      .map(([id, key, options]) => ({ id, key, options: options && JSON.parse(options) }));
    const rows = labelRows(jobs);
    if (rows.length === 0) return;
    this.#pending.settle("job_id", ids);
    for (const row of rows) this.#sql.run("DELETE FROM labels WHERE label = ? AND job_id = ?", ...row);
  }

  get #pending(): PendingList<LabelRow> {
    this.#list ??= new PendingList(this.#sql, "labels", ["label", "job_id"]);
    return this.#list;
  }
}
