// The table `history`, whose columns are named as the fields of a `HistoryRow`.
import { type HistoryRange, type HistoryRow, LEVELS, SUMS } from "../../model/history.js";
import type { Changes } from "../store.js";
import type { Statements } from "./statements.js";

const COLUMNS = ["periodMs", "at", "type", ...SUMS, ...LEVELS];
const ASSIGNMENTS = [
  ...SUMS.map((name) => `${name} = ${name} + excluded.${name}`),
  ...LEVELS.map((name) => `${name} = excluded.${name}`),
];
const ADD = `INSERT INTO history (${COLUMNS.join()}) VALUES (${COLUMNS.map((name) => `@${name}`).join()})
  ON CONFLICT DO UPDATE SET ${ASSIGNMENTS.join()}`;

export function writeHistory(sql: Statements, { history, expiredHistory }: Changes): void {
  for (const row of history) sql.run(ADD, row);
  for (const { periodMs, before } of expiredHistory)
    sql.run("DELETE FROM history WHERE periodMs = ? AND at < ?", periodMs, before);
}

export function selectHistory(sql: Statements, { periodMs, from, to, type }: HistoryRange): HistoryRow[] {
  const query =
    "SELECT * FROM history WHERE periodMs = ? AND at BETWEEN ? AND ? AND type = coalesce(?, type) ORDER BY at";
  return sql.all(query, periodMs, from, to, type ?? null);
}
