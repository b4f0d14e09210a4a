// Connects to PostgreSQL, and runs SQL in the store's schema.
import pg from "pg";
import { messageOf } from "../../model/errors.js";
import type { Address } from "./address.js";

const CONNECT_LIMIT_MS = 5000;
/** A last resort, for one connection whose packets vanish. Releasing millions of held jobs may take minutes. */
const STATEMENT_LIMIT_MS = 300_000;

const types = new pg.TypeOverrides();
// No number of ours is beyond 2^53.
types.setTypeParser(pg.types.builtins.INT8, Number);

/** Gives the driver's settings, which all of the store's connections share. */
export function clientConfig({ url }: Address): pg.ClientConfig {
  return {
    connectionString: url,
    fallback_application_name: "stepwell",
    connectionTimeoutMillis: CONNECT_LIMIT_MS,
    query_timeout: STATEMENT_LIMIT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    // Statements that are sent together cost one round trip.
    pipeline: true,
    types,
  };
}

/** Gives an error's message. A connection that fails on every address of a host has only those of its inner errors. */
export function reasonOf(error: unknown): string {
  return messageOf(error instanceof AggregateError ? error.errors[0] : error);
}

/**
 * Columns for a `SELECT` that make the planner use the indexes until the transaction ends. A queue can go from empty to
 * a million rows between two runs of ANALYZE, and a plan for the empty one would sort them on every claim.
 */
export const PLAN_BY_INDEX = ["seqscan", "bitmapscan", "sort", "hashjoin", "mergejoin"]
  .map((way) => `set_config('enable_${way}', 'off', true)`)
  .concat("set_config('jit', 'off', true)")
  .join(", ");

/**
 * Runs SQL in which `stepwell.` stands for the store's schema. Nothing is prepared by name or set for the session,
 * because behind a pooler the next transaction may be in another session.
 */
export class Sql {
  readonly schema: string;
  /** Why the connection broke. The statements that follow only say that it did. */
  failure: Error | undefined;
  readonly #client: pg.ClientBase;

  constructor(client: pg.ClientBase, schema: string) {
    this.#client = client;
    this.schema = schema;
  }

  /** Runs one statement, and gives its rows. */
  async all<Row extends object>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.#client.query<Row>(this.#inSchema(text), values)).rows;
  }

  /** Runs one statement, and gives the first column of each row. */
  async column<Value>(text: string, ...values: unknown[]): Promise<Value[]> {
    const { rows } = await this.#client.query<[Value]>({
      text: this.#inSchema(text),
      rowMode: "array",
      values,
    });
    return rows.map(([value]) => value);
  }

  /** Runs two or more statements without parameters, in one round trip. Gives the rows of the last. */
  async script<Row extends object>(text: string): Promise<Row[]> {
    return [await this.#client.query<Row>(this.#inSchema(text))].flat().at(-1)?.rows ?? [];
  }

  #inSchema(text: string): string {
    return text.replaceAll("stepwell.", `"${this.schema}".`);
  }
}

/** One connection, which is made when it is needed and again after it has broken. */
export class Connection {
  readonly #address: Address;
  readonly #prepare: ((client: pg.Client) => Promise<void>) | undefined;
  #current: { client: pg.Client; sql: Promise<Sql> } | undefined;

  constructor(address: Address, prepare?: (client: pg.Client) => Promise<void>) {
    this.#address = address;
    this.#prepare = prepare;
  }

  /** Gives the open connection, and connects first if there is none. */
  open(): Promise<Sql> {
    if (!this.#current) {
      const client = new pg.Client(clientConfig(this.#address));
      client.on("error", () => this.#cut(client));
      this.#current = { client, sql: this.#connect(client) };
    }
    return this.#current.sql;
  }

  /** Destroys the socket, which fails whatever is under way. The server rolls an open transaction back. */
  cut(): void {
    if (this.#current) this.#cut(this.#current.client);
  }

  /** Disconnects in an orderly way. A later `open` connects again. */
  async close(): Promise<void> {
    const client = this.#current?.client;
    this.#current = undefined;
    await client?.end();
  }

  async #connect(client: pg.Client): Promise<Sql> {
    try {
      await client.connect();
      await this.#prepare?.(client);
      const sql = new Sql(client, this.#address.schema);
      client.once("error", (error) => {
        sql.failure = error;
      });
      return sql;
    } catch (error) {
      this.#cut(client);
      throw error instanceof AggregateError ? error.errors[0] : error;
    }
  }

  #cut(client: pg.Client): void {
    if (this.#current?.client === client) this.#current = undefined;
    client.connection.stream.destroy();
  }
}
