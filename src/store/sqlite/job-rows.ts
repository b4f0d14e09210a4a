// Maps a `JobRow` to and from the `jobs` table. No other file knows that mapping.
import type { JobRow, JobState, Queue } from "../../model/job.js";
import type { Update } from "../store.js";
import type { Statements } from "./statements.js";

const INLINE_INPUT_LENGTH = 1024;

const CHANGING = `state, queue, turn, wake_at, owner, epoch, request, started_at, finished_at, outcome, progress,
  waiting_for, last_seq, tail, size, suspicion`;
const FIXED = "id, type, version, key, priority, parent_id, options, created_at";

const marks = (columns: string): string => columns.replace(/\w+/g, "?");
// Within one statement SQLite keeps its position in each index, and the next row belongs right after it.
const ROWS_PER_INSERT = 16;
// With OR FAIL, SQLite need not prepare to undo the one statement. Any failure rolls the whole transaction back.
const INSERTS = Array.from({ length: ROWS_PER_INSERT + 1 }, (_, rows) => {
  const values = Array<string>(rows).fill(`(${marks(CHANGING)}, ${marks(FIXED)}, ?)`);
  return `INSERT OR FAIL INTO jobs (${CHANGING}, ${FIXED}, input) VALUES ${values.join()}`;
});
const UPDATE = `UPDATE jobs SET (${CHANGING}) = (${marks(CHANGING)}) WHERE id = ? AND epoch = ?`;
// SQLite rewrites the index entries of every column that is set, changed or not.
const APPEND =
  "UPDATE jobs SET (progress, last_seq, tail, size, suspicion) = (?, ?, ?, ?, ?) WHERE id = ? AND epoch = ?";
const SELECT = `SELECT ${CHANGING}, ${FIXED}, coalesce(input, (SELECT input FROM large_inputs WHERE job_id = id))
  FROM jobs`;

/** Whether the job's input goes in the table `large_inputs`, not in its row. */
export const hasLargeInput = (row: JobRow): boolean => row.input.length > INLINE_INPUT_LENGTH;

/** A row's columns. The staging log holds these as JSON, so a change to them is a change to the store's format. */
// biome-ignore format: in the order of CHANGING and FIXED
export type RowValues = [
  state: JobState, queue: Queue | null, turn: number, wakeAt: number | null, owner: string | null, epoch: number,
  request: JobRow["request"], startedAt: number | null, finishedAt: number | null, outcome: string | null,
  progress: string | null, waitingFor: string | null, lastSeq: number, tail: string, size: number,
  suspicion: string | null, id: string, type: string, version: number, key: string | null, priority: number,
  parentId: string | null, options: string | null, createdAt: number, input: string,
];

const CHANGING_COUNT = CHANGING.split(",").length;

/** Gives a row's columns, for a statement or the staging log. */
export function toValues(row: JobRow): RowValues {
  // biome-ignore format: in the order of `RowValues`
  return [
    row.state, row.queue, row.turn, row.wakeAt, row.owner, row.epoch, row.request, row.startedAt,
    row.finishedAt, row.outcome, row.progress, row.waitingFor, row.lastSeq, row.tail, row.size,
    row.suspicion && JSON.stringify(row.suspicion), row.id, row.type, row.version, row.key, row.priority,
    row.parentId, row.options && JSON.stringify(row.options), row.createdAt, row.input,
  ];
}

/** Reverses `toValues`. */
export function toRow(values: RowValues): JobRow {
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

/** Reads whole rows, and so no staged jobs. `clauses` is what follows `FROM jobs`. */
export function selectJobs(sql: Statements, clauses: string, ...values: unknown[]): JobRow[] {
  return sql.arrays<RowValues>(`${SELECT} ${clauses}`, ...values).map(toRow);
}

/** Inserts the rows, with their large inputs and tags. */
export function insertJobs(sql: Statements, rows: JobRow[]): void {
  for (let first = 0; first < rows.length; first += ROWS_PER_INSERT) {
    const some = rows.slice(first, first + ROWS_PER_INSERT);
    const values = some.map((row) =>
      hasLargeInput(row) ? [...toValues(row).slice(0, -1), null] : toValues(row),
    );
    sql.run(INSERTS[some.length] ?? "", ...([] as unknown[]).concat(...values));
  }
  for (const row of rows) {
    if (hasLargeInput(row)) sql.run("INSERT INTO large_inputs VALUES (?, ?)", row.id, row.input);
    for (const tag of row.options?.tags ?? []) sql.run("INSERT INTO tags VALUES (?, ?)", tag, row.id);
  }
}

/** Updates a row. Gives false, and changes nothing, if its epoch has changed. */
export function updateJob(sql: Statements, { row, fromEpoch, isEventsOnly }: Update): boolean {
  if (isEventsOnly) {
    const suspicion = row.suspicion && JSON.stringify(row.suspicion);
    return sql.run(APPEND, row.progress, row.lastSeq, row.tail, row.size, suspicion, row.id, fromEpoch) === 1;
  }
  return sql.run(UPDATE, ...toValues(row).slice(0, CHANGING_COUNT), row.id, fromEpoch) === 1;
}
