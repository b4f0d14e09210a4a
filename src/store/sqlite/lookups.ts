// The queries that the writer and the reader share.
import type { JobCount, RecordKind, RecordQuery, StoredRecord } from "../store.js";
import { LIST, type Statements } from "./statements.js";

/** Gives the number of jobs of each type, version and state that has any. */
export function selectCounts(sql: Statements): JobCount[] {
  return sql.all("SELECT type, version, state, count FROM counts WHERE count <> 0");
}

/** Gives records of one kind, by name or, with `dueBy`, soonest first. */
export function selectRecords(sql: Statements, kind: RecordKind, query: RecordQuery = {}): StoredRecord[] {
  const { names, dueBy, limit = -1 } = query;
  const isDue = dueBy !== undefined;
  return sql.all(
    `SELECT kind, name, value, due_at AS dueAt FROM records
     WHERE kind = ? ${names ? `AND name IN ${LIST}` : ""} ${isDue ? "AND due_at <= ?" : ""}
     ORDER BY ${isDue ? "due_at" : "name"} LIMIT ?`,
    ...[kind, names && JSON.stringify(names), dueBy, limit].filter((value) => value !== undefined),
  );
}
