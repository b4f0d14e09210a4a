// Puts off inserts into an index whose order has nothing to do with time, as PostgreSQL's GIN does.
//
// Inserted at once, each such row would dirty a page of its own, which is written twice: to the log and to the file. So a
// row first goes to the end of a second table, `pending_…`. When that has gained a *generation* of rows, they are moved to
// the index in its order, and many share each page. They move a few at a time while the next generation fills, so that no
// commit is slow. A row leaves the pending table with its whole generation, and until then it may be in both.
import { BulkInsert } from "./bulk-insert.js";
import { LIST, type Statements } from "./statements.js";

/** In characters. The list has up to two generations, in memory too. */
export const GENERATION_LENGTH = 1024 * 1024;
const ROWS_PER_MOVE = 256;

/** Its first column is the *term*, by which the index is sorted. */
type PendingRow = [term: string, ...others: (string | number)[]];

function lengthOf(row: PendingRow): number {
  return row.reduce((length: number, value) => length + (typeof value === "string" ? value.length : 1), 0);
}

class Generation<Row extends PendingRow> {
  readonly rows = new Map<string, Row[]>();
  readonly number: number;
  length = 0;

  constructor(number: number) {
    this.number = number;
  }

  add(row: Row): void {
    const others = this.rows.get(row[0]);
    if (others) others.push(row);
    else this.rows.set(row[0], [row]);
    this.length += lengthOf(row);
  }
}

/** The writer's view of one pending table. Make a new one if a transaction fails. */
export class PendingList<Row extends PendingRow> {
  readonly #sql: Statements;
  readonly #table: string;
  readonly #columns: string[];
  readonly #intoList: BulkInsert;
  readonly #intoIndex: BulkInsert;
  #filling: Generation<Row>;
  #full: Generation<Row>;
  /** The full generation's terms, sorted, and how many of them have been moved. */
  #terms: string[];
  #moved = 0;

  /** `index` is the table that the rows are meant for. */
  constructor(sql: Statements, index: string, columns: string[]) {
    this.#sql = sql;
    this.#table = `pending_${index}`;
    this.#columns = columns;
    this.#intoList = new BulkInsert(this.#table, `${columns}, generation`);
    // After a restart, rows are moved that the index has already.
    this.#intoIndex = new BulkInsert(index, `${columns}`, "IGNORE");
    const [newest = 0] = sql.column<number>(`SELECT coalesce(max(generation), 0) FROM ${this.#table}`);
    this.#filling = this.#read(newest);
    this.#full = this.#read(newest - 1);
    this.#terms = [...this.#full.rows.keys()].sort();
  }

  /** Gives one of the term's rows, if the list has any. */
  find(term: string): Row | undefined {
    return this.#filling.rows.get(term)?.[0] ?? this.#full.rows.get(term)?.[0];
  }

  /** Adds rows that neither the list nor the index has. */
  add(rows: Row[]): void {
    if (rows.length === 0) return;
    const filling = this.#filling;
    const stored = rows.map((row) => [...row, filling.number]);
    this.#intoList.run(this.#sql, stored);
    for (const row of rows) filling.add(row);

    const share = Math.min(filling.length / GENERATION_LENGTH, 1);
    while (this.#moved < share * this.#terms.length) this.#moveSome();
    if (share === 1) this.#beginGeneration();
  }

  /** Moves the rows that have one of these values in the column, so that they are in the index alone. */
  settle(column: string, values: string[]): void {
    if (values.length === 0) return;
    const rows = this.#sql.arrays<Row>(
      `DELETE FROM ${this.#table} WHERE ${column} IN ${LIST} RETURNING ${this.#columns}`,
      JSON.stringify(values),
    );
    this.#intoIndex.run(this.#sql, rows);
    const [settled, at] = [new Set<unknown>(values), this.#columns.indexOf(column)];
    for (const term of new Set(rows.map(([term]) => term))) {
      for (const generation of [this.#filling, this.#full]) {
        const left = generation.rows.get(term)?.filter((row) => !settled.has(row[at]));
        if (left) generation.rows.set(term, left);
      }
    }
  }

  #read(number: number): Generation<Row> {
    const generation = new Generation<Row>(number);
    const query = `SELECT ${this.#columns} FROM ${this.#table} WHERE generation = ?`;
    for (const row of this.#sql.arrays<Row>(query, number)) generation.add(row);
    return generation;
  }

  #moveSome(): void {
    const rows: Row[] = [];
    while (rows.length < ROWS_PER_MOVE && this.#moved < this.#terms.length) {
      for (const row of this.#full.rows.get(this.#terms[this.#moved++] ?? "") ?? []) rows.push(row);
    }
    this.#intoIndex.run(this.#sql, rows);
  }

  #beginGeneration(): void {
    this.#sql.run(`DELETE FROM ${this.#table} WHERE generation = ?`, this.#full.number);
    this.#full = this.#filling;
    this.#filling = new Generation(this.#full.number + 1);
    this.#terms = [...this.#full.rows.keys()].sort();
    this.#moved = 0;
  }
}
