// Maps a `JobRow` to and from the `jobs` table. No other file knows that mapping.

import type { JobRow } from "../../model/job.js";
import { PAYLOAD_KINDS } from "../../model/payload.js";
import { heldKeyOf } from "../../model/unique-key.js";
import type { Update } from "../store.js";
import { ColumnArrays, type Columns } from "./column-arrays.js";
import type { Sql } from "./connection.js";

const json = (value: object | null): string | null => value && JSON.stringify(value);

/** The columns that change with `isEventsOnly`. No index has them. */
const APPENDED: Columns<Pick<Update, "row">> = {
  progress: ["text", ({ row }) => row.progress],
  last_seq: ["bigint", ({ row }) => row.lastSeq],
  tail: ["text", ({ row }) => row.tail],
  size: ["bigint", ({ row }) => row.size],
  suspicion: ["text", ({ row }) => json(row.suspicion)],
  stream: ["text", ({ row }) => json(row.stream)],
};

const CHANGING: Columns<Pick<Update, "row">> = {
  ...APPENDED,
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
  waiting_for: ["text", ({ row }) => row.waitingFor],
  version: ["bigint", ({ row }) => row.version],
  options: ["text", ({ row }) => json(row.options)],
  retried_as: ["uuid", ({ row }) => row.retriedAs],
  retained_at: ["float8", ({ row }) => row.retainedAt],
  fingerprint: ["text", ({ row }) => row.fingerprint],
  // It follows from the others, so it is written and never read.
  unique_key: ["text", ({ row }) => heldKeyOf(row)],
};

const inserts = new ColumnArrays<Pick<Update, "row">>({
  id: ["uuid", ({ row }) => row.id],
  type: ["text", ({ row }) => row.type],
  short_input: ["text", ({ row }) => row.input],
  key: ["text", ({ row }) => row.key],
  priority: ["bigint", ({ row }) => row.priority],
  parent_id: ["uuid", ({ row }) => row.parentId],
  created_at: ["float8", ({ row }) => row.createdAt],
  ...CHANGING,
});

/** Gives a function that updates these columns, and fails the transaction if the epoch of any job has changed. */
function updater(columns: typeof CHANGING): (sql: Sql, writes: Update[]) => Promise<unknown> | undefined {
  const batch = new ColumnArrays<Update>({
    id: ["uuid", ({ row }) => row.id],
    from_epoch: ["bigint", ({ fromEpoch }) => fromEpoch],
    ...columns,
  });
  const assignments = Object.keys(columns).map((name) => `${name} = given.${name}`);
  // With a plain `=` on the id, and statistics that say the table is empty, the planner would walk all jobs.
  const query = `WITH updated AS (
      UPDATE stepwell.jobs SET ${assignments.join(", ")} FROM ${batch.from}
      WHERE jobs.id = ANY (ARRAY[given.id]) AND jobs.epoch = given.from_epoch RETURNING jobs.id
    ) SELECT stepwell.lease_lost() FROM updated HAVING count(*) < cardinality($1)`;
  return (sql, writes) => (writes.length > 0 ? sql.prepared(query, ...batch.values(writes)) : undefined);
}

const append = updater(APPENDED);
const update = updater(CHANGING);

const newInputs = new ColumnArrays<Update>({
  id: ["uuid", ({ row }) => row.id],
  from_epoch: ["bigint", ({ fromEpoch }) => fromEpoch],
  input: ["text", ({ row }) => row.input],
});

const INSERT = inserts.insertInto("jobs");
const UPDATE_INPUTS = `UPDATE stepwell.jobs SET short_input = given.input FROM ${newInputs.from}
  WHERE jobs.id = ANY (ARRAY[given.id]) AND jobs.epoch = given.from_epoch`;

const camelCase = (name: string): string => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());

/** The `SELECT` list, with the given SQL for a field in place of its column. */
function selectList(overrides: Record<string, string>): string {
  const fields = inserts.names
    .split(", ")
    .filter((column) => column !== "unique_key")
    .map((column) => {
      const field = column === "short_input" ? "input" : camelCase(column);
      return `${overrides[field]?.replaceAll("$column", `jobs.${column}`) ?? `jobs.${column}`} AS "${field}"`;
    });
  return `SELECT ${fields.join(", ")}`;
}

// Why a held job waits is in its lane's row.
export const WAITING_FOR = `CASE jobs.queue WHEN 'held'
  THEN (SELECT waiting_for FROM stepwell.lanes WHERE type = jobs.type AND key = jobs.key) ELSE jobs.waiting_for END`;
const payloads = PAYLOAD_KINDS.map((kind) => [
  kind,
  `CASE $column WHEN '' THEN (SELECT value FROM stepwell.payloads WHERE job_id = jobs.id AND kind = '${kind}') ELSE $column END`,
]);
const NARROW = selectList({ waitingFor: WAITING_FOR });
const WHOLE = selectList({ waitingFor: WAITING_FOR, ...Object.fromEntries(payloads) });

type Selected = Omit<JobRow, "options" | "suspicion" | "stream"> &
  Record<"options" | "suspicion" | "stream", string | null>;

/** Reads rows without the payloads that are stored apart. `clauses` starts with a `FROM` that has the table as `jobs`. */
export function selectJobs(sql: Sql, clauses: string, ...values: unknown[]): Promise<JobRow[]> {
  return select(sql, `${NARROW} ${clauses}`, values);
}

/** Like `selectJobs`, with all payloads. */
export function selectWholeJobs(sql: Sql, clauses: string, ...values: unknown[]): Promise<JobRow[]> {
  return select(sql, `${WHOLE} ${clauses}`, values);
}

async function select(sql: Sql, query: string, values: unknown[]): Promise<JobRow[]> {
  const rows = await sql.all<Selected>(query, ...values);
  return rows.map((row) => ({
    ...row,
    options: row.options && JSON.parse(row.options),
    suspicion: row.suspicion && JSON.parse(row.suspicion),
    stream: row.stream && JSON.parse(row.stream),
  }));
}

export function insertJobs(sql: Sql, rows: JobRow[]): Promise<unknown> | undefined {
  return rows.length > 0 ? sql.prepared(INSERT, ...inserts.values(rows.map((row) => ({ row })))) : undefined;
}

/** Updates rows, or fails the transaction if the epoch of any has changed. */
export function updateJobs(sql: Sql, writes: Update[]): Promise<unknown> {
  const replaced = writes.filter(({ hasNewInput }) => hasNewInput);
  const appending = writes.filter(({ isEventsOnly }) => isEventsOnly);
  const others = writes.filter(({ isEventsOnly }) => !isEventsOnly);
  return Promise.all([
    replaced.length > 0 && sql.all(UPDATE_INPUTS, ...newInputs.values(replaced)),
    append(sql, appending),
    update(sql, others),
  ]);
}
