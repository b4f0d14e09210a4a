// Puts off changes to an index whose order has nothing to do with time, as PostgreSQL's GIN does.
//
// Made at once, each such change would dirty a page of its own, which is written twice: to the log and to the file. So it
// first goes to the end of a second table. When that has gained a *generation* of rows, they are applied to the index in
// its order, and many share each page. They are applied a few at a time while the next generation fills, so that no commit
// is slow. A row leaves the pending table with its whole generation, so after a restart it may be applied again.
import { BulkInsert } from "./bulk-insert.js";
import { LIST, type Statements } from "./statements.js";

/** In characters. The list has up to two generations, in memory too. */
export const GENERATION_LENGTH = 1024 * 1024;
/** What a number counts as. */
const NUMBER_LENGTH = 16;
const ROWS_PER_STEP = 256;
const STEPS_PER_DRAIN = 8;

/** The index is sorted by its *term*. */
type PendingRow = [term: string, value: string] | [term: number, value: number];

const lengthOf = (value: string | number): number =>
  typeof value === "string" ? value.length : NUMBER_LENGTH;

class Generation<Row extends PendingRow> {
  readonly values = new Map<Row[0], Row[1][]>();
  readonly number: number;
  /** Of all the rows that it has been given. */
  length = 0;
  count = 0;

  constructor(number: number) {
    this.number = number;
  }

  add([term, value]: Row): void {
    const others = this.values.get(term);
    if (others) others.push(value);
    else this.values.set(term, [value]);
    this.length += lengthOf(term) + lengthOf(value);
    this.count++;
  }

  termsDescending(): Row[0][] {
    return [...this.values.keys()].sort((a, b) => (a < b ? 1 : -1));
  }
}

export interface PendingTable<Row> {
  name: string;
  /** Beside these it has `generation`. */
  columns: [term: string, value: string];
  /** Changes the index. It must do no harm if it is given a row again. */
  apply(sql: Statements, rows: Row[]): void;
}

/** The writer's view of one pending table. Make a new one if a transaction fails. */
export class PendingList<Row extends PendingRow> {
  readonly #sql: Statements;
  readonly #table: PendingTable<Row>;
  readonly #insert: BulkInsert;
  #filling: Generation<Row>;
  #full: Generation<Row>;
  /** The full generation's terms that are yet to be applied, the next one last. */
  #terms: Row[0][];
  #appliedRows = 0;

  constructor(sql: Statements, table: PendingTable<Row>) {
    this.#sql = sql;
    this.#table = table;
    this.#insert = new BulkInsert(table.name, `${table.columns}, generation`);
    const [newest = 0] = sql.column<number>(`SELECT coalesce(max(generation), 0) FROM ${table.name}`);
    this.#filling = this.#read(newest);
    this.#full = this.#read(newest - 1);
    this.#terms = this.#full.termsDescending();
  }

  /** Gives the values that the list has for the term, but for some that have been applied. */
  find(term: Row[0]): Row[1][] {
    return [...(this.#full.values.get(term) ?? []), ...(this.#filling.values.get(term) ?? [])];
  }

  add(rows: Row[]): void {
    if (rows.length === 0) return;
    const filling = this.#filling;
    const stored = rows.map(([term, value]) => [term, value, filling.number]);
    this.#insert.run(this.#sql, stored);
    for (const row of rows) filling.add(row);

    const share = Math.min(filling.length / GENERATION_LENGTH, 1);
    while (this.#terms.length > 0 && this.#appliedRows < share * this.#full.count) this.#applySome();
    if (share === 1) this.#beginGeneration();
  }

  /** Takes out the rows that have one of these values. Some may have been applied already. */
  withdraw(values: Row[1][]): void {
    const { name, columns } = this.#table;
    const terms = this.#sql.column<Row[0]>(
      `DELETE FROM ${name} WHERE ${columns[1]} IN ${LIST} RETURNING ${columns[0]}`,
      JSON.stringify(values),
    );
    const withdrawn = new Set(values);
    for (const term of new Set(terms)) {
      for (const generation of [this.#filling, this.#full]) {
        const left = generation.values.get(term)?.filter((value) => !withdrawn.has(value));
        if (left) generation.values.set(term, left);
      }
    }
  }

  /** Applies a bounded number of rows without waiting for their generation to fill, and says whether any may be left. */
  drain(): boolean {
    for (let step = 0; step < STEPS_PER_DRAIN; step++) {
      if (this.#terms.length > 0) this.#applySome();
      else if (this.#full.length + this.#filling.length > 0) this.#beginGeneration();
      else return false;
    }
    return true;
  }

  #read(number: number): Generation<Row> {
    const generation = new Generation<Row>(number);
    const query = `SELECT ${this.#table.columns} FROM ${this.#table.name} WHERE generation = ?`;
    for (const row of this.#sql.arrays<Row>(query, number)) generation.add(row);
    return generation;
  }

  #applySome(): void {
    const rows: Row[] = [];
    while (rows.length < ROWS_PER_STEP && this.#terms.length > 0) {
      const term = this.#terms.at(-1) as Row[0];
      const values = this.#full.values.get(term) ?? [];
      for (const value of values.splice(0, ROWS_PER_STEP)) rows.push([term, value] as Row);
      if (values.length > 0) continue;
      this.#terms.pop();
      this.#full.values.delete(term);
    }
    this.#appliedRows += rows.length;
    this.#table.apply(this.#sql, rows);
  }

  #beginGeneration(): void {
    this.#sql.run(`DELETE FROM ${this.#table.name} WHERE generation = ?`, this.#full.number);
    this.#full = this.#filling;
    this.#filling = new Generation(this.#full.number + 1);
    this.#terms = this.#full.termsDescending();
    this.#appliedRows = 0;
  }
}
