// The table `history`, whose columns are named as the fields of a `HistoryRow`.
import { type HistoryRange, type HistoryRow, LEVELS, SUMS } from "../../model/history.js";
import type { Changes } from "../store.js";
import { ColumnArrays, type Columns } from "./column-arrays.js";
import type { Sql } from "./connection.js";

const columns: Columns<HistoryRow> = { type: ["text", ({ type }) => type] };
for (const name of ["periodMs", "at", ...SUMS, ...LEVELS] as const)
  columns[`"${name}"`] = ["float8", (row) => row[name]];
const batch = new ColumnArrays(columns);

const ASSIGNMENTS = [
  ...SUMS.map((name) => `"${name}" = history."${name}" + excluded."${name}"`),
  ...LEVELS.map((name) => `${name} = excluded.${name}`),
];
// All nodes add to the same rows. They are sorted so that two cannot deadlock.
const ADD = `${batch.insertInto("history")} ORDER BY "periodMs", at, type
  ON CONFLICT ("periodMs", at, type) DO UPDATE SET ${ASSIGNMENTS.join()}`;

export function writeHistory(sql: Sql, { history, expiredHistory }: Changes): Promise<unknown> {
  return Promise.all([
    history.length > 0 && sql.all(ADD, ...batch.values(history)),
    ...expiredHistory.map(({ periodMs, before }) =>
      sql.all(`DELETE FROM stepwell.history WHERE "periodMs" = $1 AND at < $2`, periodMs, before),
    ),
  ]);
}

export function selectHistory(sql: Sql, { periodMs, from, to, type }: HistoryRange): Promise<HistoryRow[]> {
  return sql.all(
    `SELECT * FROM stepwell.history
     WHERE "periodMs" = $1 AND at BETWEEN $2 AND $3 AND ($4::text IS NULL OR type = $4) ORDER BY at`,
    ...[periodMs, from, to, type],
  );
}
