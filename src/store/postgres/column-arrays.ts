// Sends a batch of rows as one array for each column, so that a statement's text is the same for any number of rows.

const TEXT_OID = 25;
const HEADER_BYTES = 20;

type Value = string | number | null;

/** Each column's SQL type, and how to get its value. */
export type Columns<Item> = Record<
  string,
  ["text", (item: Item) => string | null] | ["uuid" | "bigint" | "float8", (item: Item) => Value]
>;

/**
 * Encodes a `text[]` in the binary format of `array_recv`. As text, every quote in a job's JSON would need escaping.
 */
function textArray(values: Value[]): Buffer {
  let length = HEADER_BYTES + 4 * values.length;
  for (const value of values) if (value !== null) length += Buffer.byteLength(String(value));
  const bytes = Buffer.allocUnsafe(length);
  let offset = 0;
  // Dimensions, whether there may be nulls, the elements' type, their number, the first index.
  for (const word of [1, 1, TEXT_OID, values.length, 1]) offset = bytes.writeInt32BE(word, offset);
  for (const value of values) {
    const written = value === null ? -1 : bytes.write(String(value), offset + 4);
    offset = bytes.writeInt32BE(written, offset) + Math.max(written, 0);
  }
  return bytes;
}

function plainArray(values: Value[]): string {
  return `{${values.map((value) => value ?? "NULL").join()}}`;
}

/**
 * Gives SQL for a statement's first parameter, an array, with its length hidden from the planner. That would otherwise plan
 * a prepared statement anew for every short batch, in the hope of a better plan.
 */
export const firstArray = (type: string): string => `(SELECT $1::${type}[])::${type}[]`;

export class ColumnArrays<Item> {
  /** The columns' names, with commas. */
  readonly names: string;
  /** For `FROM`: the rows as `given`, numbered from 1 by `given.ordinal`. It takes the first parameters. */
  readonly from: string;
  readonly #columns: Columns<Item>[string][];

  constructor(columns: Columns<Item>) {
    this.#columns = Object.values(columns);
    this.names = Object.keys(columns).join(", ");
    const arrays = this.#columns.map(([type], index) =>
      index === 0 ? firstArray(type) : `$${index + 1}::${type}[]`,
    );
    this.from = `unnest(${arrays.join(", ")}) WITH ORDINALITY AS given (${this.names}, ordinal)`;
  }

  /** Gives the statement that inserts the batch into a table with the same columns. */
  insertInto(table: string): string {
    return `INSERT INTO stepwell.${table} (${this.names}) SELECT ${this.names} FROM ${this.from}`;
  }

  /** Gives the statement's parameters: one array for each column. */
  values(items: readonly Item[]): unknown[] {
    return this.#columns.map(([type, read]) => (type === "text" ? textArray : plainArray)(items.map(read)));
  }
}
