// Maps a `JobRow` to and from the `jobs` table. No other file knows that mapping.
import type { JobRow } from "../../model/job.js";
import type { Update } from "../store.js";
import { ColumnArrays, type Columns } from "./column-arrays.js";
import type { Sql } from "./connection.js";

const json = (value: object | null): string | null => value && JSON.stringify(value);

const CHANGING: Columns<Pick<Update, "row">> = {
  state: ["text", ({ row }) => row.state],
  queue: ["text", ({ row }) => row.queue],
  turn: ["float8", ({ row }) => row.turn],
  wake_at: ["float8", ({ row }) => row.wakeAt],
  owner: ["text", ({ row }) => row.owner],
  epoch: ["bigint", ({ row }) => row.epoch],
  request: ["text", ({ row }) => row.request],
  started_at: ["float8", ({ row }) => row.startedAt],
  finished_at: ["float8", ({ row }) => row.finishedAt],
  outcome: ["text", ({ row }) => row.outcome],
  progress: ["text", ({ row }) => row.progress],
  waiting_for: ["text", ({ row }) => row.waitingFor],
  last_seq: ["bigint", ({ row }) => row.lastSeq],
  tail: ["text", ({ row }) => row.tail],
  size: ["bigint", ({ row }) => row.size],
  suspicion: ["text", ({ row }) => json(row.suspicion)],
};

const inserts = new ColumnArrays<Pick<Update, "row">>({
  id: ["uuid", ({ row }) => row.id],
  type: ["text", ({ row }) => row.type],
  version: ["bigint", ({ row }) => row.version],
  input: ["text", ({ row }) => row.input],
  key: ["text", ({ row }) => row.key],
  priority: ["bigint", ({ row }) => row.priority],
  parent_id: ["uuid", ({ row }) => row.parentId],
  options: ["text", ({ row }) => json(row.options)],
  created_at: ["float8", ({ row }) => row.createdAt],
  ...CHANGING,
});

const updates = new ColumnArrays<Update>({
  id: ["uuid", ({ row }) => row.id],
  from_epoch: ["bigint", ({ fromEpoch }) => fromEpoch],
  ...CHANGING,
});

const INSERT = inserts.insertInto("jobs");
const ASSIGNMENTS = Object.keys(CHANGING).map((name) => `${name} = given.${name}`);
const UPDATE = `WITH updated AS (
    UPDATE stepwell.jobs SET ${ASSIGNMENTS.join(", ")} FROM ${updates.from}
    WHERE jobs.id = given.id AND jobs.epoch = given.from_epoch RETURNING jobs.id
  ) SELECT unnest($1::uuid[]) EXCEPT ALL SELECT id FROM updated`;

const camelCase = (name: string): string => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
const SELECT = `SELECT ${inserts.names.replace(/\w+/g, (name) => `jobs.${name} AS "${camelCase(name)}"`)}`;

type Selected = Omit<JobRow, "options" | "suspicion"> & Record<"options" | "suspicion", string | null>;

/** Reads whole rows. `clauses` starts with a `FROM` that has the table as `jobs`. */
export async function selectJobs(sql: Sql, clauses: string, ...values: unknown[]): Promise<JobRow[]> {
  const rows = await sql.all<Selected>(`${SELECT} ${clauses}`, ...values);
  return rows.map((row) => ({
    ...row,
    options: row.options && JSON.parse(row.options),
    suspicion: row.suspicion && JSON.parse(row.suspicion),
  }));
}

export async function insertJobs(sql: Sql, rows: JobRow[]): Promise<void> {
  if (rows.length > 0) await sql.all(INSERT, ...inserts.values(rows.map((row) => ({ row }))));
}

/** Updates rows, and gives the ids of those that it left alone because their epoch has changed. */
export async function updateJobs(sql: Sql, writes: Update[]): Promise<string[]> {
  return writes.length > 0 ? sql.column(UPDATE, ...updates.values(writes)) : [];
}
