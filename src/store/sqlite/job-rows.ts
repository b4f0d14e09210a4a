// The one place that knows how a `JobRow` lies in the `jobs` table.
import type { JobRow } from "../../model/job.js";
import type { Update } from "../store.js";
import type { Statements } from "./statements.js";

const INLINE_INPUT_LENGTH = 1024;

const CHANGING = `state, queue, turn, wake_at, owner, epoch, request, started_at, finished_at, outcome, progress,
  waiting_for, last_seq, tail, size, suspicion`;
const FIXED = "id, type, version, key, priority, parent_id, options, created_at";

const marks = (columns: string): string => columns.replace(/\w+/g, "?");
const INSERT = `INSERT INTO jobs (${CHANGING}, ${FIXED}, input) VALUES (${marks(CHANGING)}, ${marks(FIXED)}, ?)`;
const UPDATE = `UPDATE jobs SET (${CHANGING}) = (${marks(CHANGING)}) WHERE id = ? AND epoch = ?`;
// SQLite rewrites the index entries of every column that is set, changed or not.
const APPEND =
  "UPDATE jobs SET (progress, last_seq, tail, size, suspicion) = (?, ?, ?, ?, ?) WHERE id = ? AND epoch = ?";
const SELECT = `SELECT ${CHANGING}, ${FIXED}, coalesce(input, (SELECT input FROM large_inputs WHERE job_id = id))
  FROM jobs`;

function changingValues(row: JobRow) {
  // biome-ignore format: in the order and the lines of CHANGING
  return [
    row.state, row.queue, row.turn, row.wakeAt, row.owner, row.epoch, row.request, row.startedAt,
    row.finishedAt, row.outcome, row.progress, row.waitingFor, row.lastSeq, row.tail, row.size,
    row.suspicion && JSON.stringify(row.suspicion),
  ] as const;
}

function fixedValues(row: JobRow) {
  const options = row.options && JSON.stringify(row.options);
  return [
    row.id,
    row.type,
    row.version,
    row.key,
    row.priority,
    row.parentId,
    options,
    row.createdAt,
  ] as const;
}

type Values = [...ReturnType<typeof changingValues>, ...ReturnType<typeof fixedValues>, input: string];

function toRow(values: Values): JobRow {
  // biome-ignore format: in the order of SELECT
  const [
    state, queue, turn, wakeAt, owner, epoch, request, startedAt, finishedAt, outcome, progress, waitingFor,
    lastSeq, tail, size, suspicion, id, type, version, key, priority, parentId, options, createdAt, input,
  ] = values;
  // biome-ignore format: in the order of `newJobRow`, so that V8 gives both one shape
  return {
    id, type, version, input, key, priority, parentId, options: options && JSON.parse(options), createdAt,
    state, queue, turn, wakeAt, owner, epoch, request, startedAt, finishedAt, outcome, progress, waitingFor,
    lastSeq, tail, size, suspicion: suspicion && JSON.parse(suspicion),
  };
}

/** `clauses` is what follows `FROM jobs`. */
export function selectJobs(sql: Statements, clauses: string, ...values: unknown[]): JobRow[] {
  return sql.arrays<Values>(`${SELECT} ${clauses}`, ...values).map(toRow);
}

export function insertJob(sql: Statements, row: JobRow): void {
  const isLarge = row.input.length > INLINE_INPUT_LENGTH;
  sql.run(INSERT, ...changingValues(row), ...fixedValues(row), isLarge ? null : row.input);
  if (isLarge) sql.run("INSERT INTO large_inputs VALUES (?, ?)", row.id, row.input);
  for (const tag of row.options?.tags ?? []) sql.run("INSERT INTO tags VALUES (?, ?)", tag, row.id);
}

/** False if the row's epoch has moved on. */
export function updateJob(sql: Statements, { row, fromEpoch, keepsPlace }: Update): boolean {
  if (keepsPlace) {
    const suspicion = row.suspicion && JSON.stringify(row.suspicion);
    return sql.run(APPEND, row.progress, row.lastSeq, row.tail, row.size, suspicion, row.id, fromEpoch) === 1;
  }
  return sql.run(UPDATE, ...changingValues(row), row.id, fromEpoch) === 1;
}
