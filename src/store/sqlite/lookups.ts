// The queries that the writer and the reader share.
import type { StreamLines } from "../../model/stream.js";
import type { JobCount, RecordKind, RecordQuery, StoredRecord } from "../store.js";
import { SLICE_LENGTH } from "../store.js";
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

/** Gives about `SLICE_LENGTH` of a job's stream, from the page that has the entry after `after`. */
export function selectStreamLines(sql: Statements, id: string, after: number): StreamLines {
  const pages = "FROM stream_pages WHERE job_id = ? AND last_seq > ?";
  const query = `SELECT lines ${pages} AND last_seq <= ? ORDER BY last_seq`;
  const sizes = sql.arrays<[number, number]>(
    `SELECT last_seq, octet_length(lines) ${pages} ORDER BY last_seq LIMIT 2000`,
    id,
    after,
  );
  let length = 0;
  const [upTo = 0] =
    sizes.find(([, size]) => {
      length += size;
      return length > SLICE_LENGTH;
    }) ??
    sizes.at(-1) ??
    [];
  return sql.column<string>(query, id, after, upTo).join("");
}
