import type { Statements } from "./statements.js";

// Within one statement SQLite keeps its position in each index, and the next row often belongs right after it.
const ROWS_PER_STATEMENT = 16;

/** Inserts rows into one table, several with each statement. */
export class BulkInsert {
  readonly #statements: string[];

  /** With FAIL, SQLite need not prepare to undo the one statement. Any failure rolls the whole transaction back. */
  constructor(table: string, columns: string, onConflict: "FAIL" | "IGNORE" = "FAIL") {
    const marks = `(${columns.replace(/\w+/g, "?")})`;
    this.#statements = Array.from(
      { length: ROWS_PER_STATEMENT + 1 },
      (_, rows) =>
        `INSERT OR ${onConflict} INTO ${table} (${columns}) VALUES ${Array(rows).fill(marks).join()}`,
    );
  }

  run(sql: Statements, rows: readonly unknown[][]): void {
    for (let first = 0; first < rows.length; first += ROWS_PER_STATEMENT) {
      const some = rows.slice(first, first + ROWS_PER_STATEMENT);
      sql.run(this.#statements[some.length] ?? "", ...([] as unknown[]).concat(...some));
    }
  }
}
