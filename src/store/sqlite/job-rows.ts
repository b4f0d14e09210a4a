// Maps a `JobRow` to and from the `jobs` table. No other file knows that mapping.

import type { JobRow, JobState, Queue } from "../../model/job.js";
import { attachPayloads, hasPayloadsApart, type Payload } from "../../model/payload.js";
import { heldKeyOf } from "../../model/unique-key.js";
import { JOB_TAKEN_OVER, LeaseLost, type Update } from "../store.js";
import { BulkInsert } from "./bulk-insert.js";
import { LIST, type Statements } from "./statements.js";

const CHANGING = `state, queue, turn, wake_at, owner, epoch, request, started_at, finished_at, outcome, progress,
  waiting_for, last_seq, tail, size, suspicion`;
const FIXED = "id, type, version, key, priority, parent_id, options, created_at, input";
/** A staged job never has these. */
const LATE = "retried_as, retained_at, stream, fingerprint";
const COLUMNS = `${CHANGING}, ${FIXED}, ${LATE}`;
/** `unique_key` follows from the others, so it is written and never read. */
const INSERTED = `${COLUMNS}, unique_key`;
const UPDATED = `${CHANGING}, version, options, ${LATE}, unique_key`;

const marks = (columns: string): string => columns.replace(/\w+/g, "?");
const INSERT = new BulkInsert("jobs", INSERTED);
const UPDATE = `UPDATE jobs SET (${UPDATED}) = (${marks(UPDATED)}) WHERE id = ? AND epoch = ?`;
// SQLite rewrites the index entries of every column that is set, changed or not.
const APPEND =
  "UPDATE jobs SET (progress, last_seq, tail, size, suspicion, stream) = (?, ?, ?, ?, ?, ?) WHERE id = ? AND epoch = ?";
// Why a held job waits is in its lane's row.
export const WAITING_FOR = `iif(queue = 'held', (SELECT waiting_for FROM lanes WHERE type = jobs.type AND key = jobs.key), waiting_for)`;
const SELECT = `SELECT ${COLUMNS.replace("waiting_for", WAITING_FOR)} FROM jobs`;

/** A row's columns. The staging log holds these as JSON, so a change to them is a change to the store's format. */
// biome-ignore format: in the order of CHANGING and FIXED
export type RowValues = [
  state: JobState, queue: Queue | null, turn: number, wakeAt: number | null, owner: string | null, epoch: number,
  request: JobRow["request"], startedAt: number | null, finishedAt: number | null, outcome: string | null,
  progress: string | null, waitingFor: string | null, lastSeq: number, tail: string, size: number,
  suspicion: string | null, id: string, type: string, version: number, key: string | null, priority: number,
  parentId: string | null, options: string | null, createdAt: number, input: string,
  retriedAs?: string | null, retainedAt?: number | null, stream?: string | null, fingerprint?: string | null,
];

const CHANGING_COUNT = CHANGING.split(",").length;

/** Gives a row's columns but the `LATE` ones, for a statement or the staging log. */
export function toValues(row: JobRow): RowValues {
  // biome-ignore format: in the order of `RowValues`
  return [
    row.state, row.queue, row.turn, row.wakeAt, row.owner, row.epoch, row.request, row.startedAt,
    row.finishedAt, row.outcome, row.progress, row.waitingFor, row.lastSeq, row.tail, row.size,
    row.suspicion && JSON.stringify(row.suspicion), row.id, row.type, row.version, row.key, row.priority,
    row.parentId, row.options && JSON.stringify(row.options), row.createdAt, row.input,
  ];
}

/** Gives the id among a row's columns. */
export const idOf = (values: RowValues): string => values[16];

/** Reverses `toValues`. */
export function toRow(values: RowValues): JobRow {
  // biome-ignore format: in the order of SELECT
  const [
    state, queue, turn, wakeAt, owner, epoch, request, startedAt, finishedAt, outcome, progress, waitingFor,
    lastSeq, tail, size, suspicion, id, type, version, key, priority, parentId, options, createdAt, input,
    retriedAs = null, retainedAt = null, stream = null, fingerprint = null,
  ] = values;
  // biome-ignore format: in the order of `newJobRow`, so that V8 gives both one shape
  return {
    id, type, version, input, key, priority, parentId, options: options && JSON.parse(options), createdAt,
    state, queue, turn, wakeAt, owner, epoch, request, startedAt, finishedAt, outcome, progress, waitingFor,
    lastSeq, tail, size, suspicion: suspicion && JSON.parse(suspicion), retriedAs, retainedAt,
    stream: stream && JSON.parse(stream), fingerprint,
  };
}

/** Reads rows, and so no staged jobs. `clauses` is what follows `FROM jobs`. */
export function selectJobs(sql: Statements, clauses: string, ...values: unknown[]): JobRow[] {
  return sql.arrays<RowValues>(`${SELECT} ${clauses}`, ...values).map(toRow);
}

/** Reads the payloads that these jobs have apart from their rows. */
export function selectPayloads(sql: Statements, ids: string[]): Payload[] {
  return sql.all(
    `SELECT job_id AS jobId, kind, value FROM payloads WHERE job_id IN ${LIST}`,
    JSON.stringify(ids),
  );
}

/** Gives the row with all its values. */
export function withPayloads(sql: Statements, row: JobRow): JobRow {
  return (hasPayloadsApart(row) && attachPayloads([row], selectPayloads(sql, [row.id]))[0]) || row;
}

/** Inserts the rows, without their labels. */
export function insertJobs(sql: Statements, rows: JobRow[]): void {
  const values = rows.map((row) => {
    const columns: unknown[] = toValues(row);
    columns.push(
      row.retriedAs,
      row.retainedAt,
      row.stream && JSON.stringify(row.stream),
      row.fingerprint,
      heldKeyOf(row),
    );
    return columns;
  });
  INSERT.run(sql, values);
}

/** Updates a row, or throws `LeaseLost` if its epoch has changed. */
export function updateJob(sql: Statements, update: Update): void {
  if (!tryUpdate(sql, update)) throw new LeaseLost(JOB_TAKEN_OVER);
}

function tryUpdate(sql: Statements, { row, fromEpoch, isEventsOnly, hasNewInput }: Update): boolean {
  const stream = row.stream && JSON.stringify(row.stream);
  if (isEventsOnly) {
    const suspicion = row.suspicion && JSON.stringify(row.suspicion);
    return (
      sql.run(APPEND, row.progress, row.lastSeq, row.tail, row.size, suspicion, stream, row.id, fromEpoch) ===
      1
    );
  }
  if (hasNewInput)
    sql.run("UPDATE jobs SET input = ? WHERE id = ? AND epoch = ?", row.input, row.id, fromEpoch);
  const changing = toValues(row).slice(0, CHANGING_COUNT);
  const others = [row.version, row.options && JSON.stringify(row.options), row.retriedAs, row.retainedAt];
  return (
    sql.run(UPDATE, ...changing, ...others, stream, row.fingerprint, heldKeyOf(row), row.id, fromEpoch) === 1
  );
}
