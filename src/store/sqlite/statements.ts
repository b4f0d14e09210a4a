import type Database from "better-sqlite3";
import { keep } from "./connect.js";

/** A connection that prepares each SQL text once. */
export class Statements {
  readonly #database: Database.Database;
  readonly #prepared = new Map<string, Database.Statement<unknown[]>>();

  constructor(database: Database.Database) {
    this.#database = database;
  }

  /** Runs a statement, and gives the number of rows changed. */
  run(sql: string, ...values: unknown[]): number {
    return this.#prepare(sql).run(...values).changes;
  }

  /** Gives every row, as an object. */
  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#prepare<Row>(sql).all(...values);
  }

  /** Gives the first row, if there is one. */
  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.#prepare<Row>(sql).get(...values);
  }

  /** Gives the first column of each row. */
  column<Value>(sql: string, ...values: unknown[]): Value[] {
    return this.#prepare<Value>(sql)
      .pluck()
      .all(...values);
  }

  /** Gives rows as arrays, which the driver makes several times faster than objects. */
  arrays<Row extends unknown[]>(sql: string, ...values: unknown[]): Row[] {
    return this.#prepare<Row>(sql)
      .raw()
      .all(...values);
  }

  /** Gives rows one at a time. Use it only for rare work, since the iterator may never be freed (see connect.ts). */
  iterate<Row>(sql: string, ...values: unknown[]): IterableIterator<Row> {
    return keep(this.#prepare<Row>(sql).iterate(...values));
  }

  #prepare<Row>(sql: string): Database.Statement<unknown[], Row> {
    let statement = this.#prepared.get(sql);
    if (!statement) {
      // SQLite takes a bare parameter after LIMIT into its plan, and so compiles the statement anew for every run.
      statement = this.#database.prepare(sql.replace(/\bLIMIT (?=[?@])/g, "LIMIT +"));
      this.#prepared.set(sql, statement);
    }
    // Only the SQL says what shape its rows have, and the caller wrote that.
    return statement as Database.Statement<unknown[], Row>;
  }
}

/** After `IN`, stands for a list that is bound as one JSON array, so that one statement serves any length. */
export const LIST = "(SELECT value FROM json_each(?))";
