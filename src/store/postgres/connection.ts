// Connects to PostgreSQL, and runs SQL in the store's schema.
import type { Socket } from "node:net";
import pg from "pg";
import { messageOf } from "../../model/errors.js";
import type { Address } from "./address.js";

const CONNECT_LIMIT_MS = 5000;
/**
 * How long a statement may wait for a lock that is not ours to wait for. The server must be the one to give up: it does
 * not notice that a client has left, so each try would leave a session behind.
 */
export const LOCK_LIMIT_MS = 3000;

const types = new pg.TypeOverrides();
// No number of ours is beyond 2^53.
types.setTypeParser(pg.types.builtins.INT8, Number);

/** Gives the driver's settings, which all of the store's connections share. */
export function clientConfig({ url }: Address): pg.ClientConfig {
  return {
    connectionString: url,
    fallback_application_name: "stepwell",
    connectionTimeoutMillis: CONNECT_LIMIT_MS,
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

/** Whether a pooler stands before the server. One makes up the process id that it reports on connecting. */
async function isPooled(client: pg.Client): Promise<boolean> {
  const { rows } = await client.query<{ pid: number }>("SELECT pg_backend_pid() AS pid");
  return !("processID" in client) || client.processID !== rows[0]?.pid;
}

/**
 * Runs SQL in which `stepwell.` stands for the store's schema. Nothing is set for the session, because behind a pooler
 * the next transaction may be in another session.
 */
export class Sql {
  readonly schema: string;
  /** The first error of the connection or of a statement. Those that follow it only say that something has failed. */
  failure: Error | undefined;
  readonly isPooled: boolean;
  readonly #client: pg.Client;
  readonly #prepared = new Map<string, { name: string | undefined; text: string }>();
  #hold: { until: Promise<unknown>; isUsed: boolean } | undefined;

  constructor(client: pg.Client, schema: string, isPooled: boolean) {
    this.#client = client;
    this.schema = schema;
    this.isPooled = isPooled;
  }

  /**
   * Like `all`, for a statement that most commits run. Unless there is a pooler, the server parses it once and keeps its
   * plan. So that plan must be right for any parameters, and for tables of any size.
   */
  async prepared<Row extends object>(text: string, ...values: unknown[]): Promise<Row[]> {
    let statement = this.#prepared.get(text);
    if (!statement) {
      const name = this.isPooled ? undefined : `s${this.#prepared.size}`;
      statement = { name, text: this.#inSchema(text) };
      this.#prepared.set(text, statement);
    }
    return (await this.#query<Row>({ ...statement, values })).rows;
  }

  /** Runs one statement, and gives its rows. */
  async all<Row extends object>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.#query<Row>({ text: this.#inSchema(text), values })).rows;
  }

  /** Runs one statement, and gives the first column of each row. */
  async column<Value>(text: string, ...values: unknown[]): Promise<Value[]> {
    const { rows } = await this.#query<[Value]>({
      text: this.#inSchema(text),
      rowMode: "array",
      values,
    });
    return rows.map(([value]) => value);
  }

  /** Runs two or more statements without parameters, in one round trip. Gives the rows of the last. */
  async script<Row extends object>(text: string): Promise<Row[]> {
    return [await this.#query<Row>({ text: this.#inSchema(text) })].flat().at(-1)?.rows ?? [];
  }

  /** Runs one statement in a transaction of its own, which waits no longer than `lockLimitMs` for a lock. */
  async alone<Row extends object>(lockLimitMs: number, text: string, ...values: unknown[]): Promise<Row[]> {
    const [, rows] = await Promise.all([
      this.script(`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = ${lockLimitMs}`),
      this.all<Row>(text, ...values),
      this.all("COMMIT"),
    ]);
    return rows;
  }

  /** Holds later statements back, in their order, until `until` resolves. If it rejects, so do they, unsent. */
  holdUntil(until: Promise<unknown> | undefined): void {
    until?.catch(() => {});
    this.#hold = until && { until, isUsed: false };
  }

  /**
   * Lets the statements that `send` makes at once go past the hold, unless they would overtake another. They must only read
   * or lock, since they may turn out to be outside any transaction. Their result still waits for the hold.
   */
  async ahead<Result>(send: () => Promise<Result>): Promise<Result> {
    const hold = this.#hold;
    if (!hold || hold.isUsed) return send();
    this.#hold = undefined;
    let result: Promise<Result>;
    try {
      result = send();
    } finally {
      this.#hold = hold;
    }
    return (await Promise.all([result, hold.until]))[0];
  }

  /** Rolls the transaction back, and fails every later statement unsent, since that would be outside it. Never rejects. */
  async rollBack(): Promise<void> {
    // What was held back goes out before the rollback, or never.
    await this.#hold?.until.catch(() => {});
    this.holdUntil(undefined);
    const rollback = this.all("ROLLBACK");
    this.holdUntil(Promise.reject(new Error("the transaction was rolled back")));
    await rollback.catch(() => {});
  }

  /** Calls `listener` each time that nothing has been sent or received for `ms`, until the result is called. */
  onSilence(ms: number, listener: (isStillSilent: () => boolean) => void): () => void {
    const socket = this.#client.connection.stream as Socket;
    const onTimeout = (): void => {
      const { bytesRead } = socket.setTimeout(ms);
      listener(() => socket.bytesRead === bytesRead);
    };
    socket.setTimeout(ms).on("timeout", onTimeout);
    return () => socket.setTimeout(0).off("timeout", onTimeout);
  }

  async #query<Row extends object>(
    query: pg.QueryConfig | pg.QueryArrayConfig,
  ): Promise<pg.QueryResult<Row>> {
    if (this.#hold) {
      this.#hold.isUsed = true;
      await this.#hold.until;
    }
    // One tick's statements go out in one write, so that the server wakes once for all of them.
    const socket = this.#client.connection.stream;
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    try {
      return await this.#client.query<Row>(query);
    } catch (error) {
      this.failure ??= error as Error;
      throw error;
    }
  }

  #inSchema(text: string): string {
    return text.replaceAll("stepwell.", `"${this.schema}".`);
  }
}

interface ConnectionOptions {
  /** How long to wait for a statement's result. By default there is no limit. */
  statementLimitMs?: number;
  /** Runs each time that it has connected. */
  prepare?: (client: pg.Client, sql: Sql) => Promise<void>;
}

/** One connection, which is made when it is needed and again after it has broken. */
export class Connection {
  readonly #address: Address;
  readonly #options: ConnectionOptions;
  #current: { client: pg.Client; sql: Promise<Sql> } | undefined;

  constructor(address: Address, options: ConnectionOptions = {}) {
    this.#address = address;
    this.#options = options;
  }

  /** Gives the open connection, and connects first if there is none. */
  open(): Promise<Sql> {
    if (!this.#current) {
      const client = new pg.Client({
        ...clientConfig(this.#address),
        query_timeout: this.#options.statementLimitMs,
      });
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
      const sql = new Sql(client, this.#address.schema, await isPooled(client));
      await this.#options.prepare?.(client, sql);
      client.once("error", (error) => {
        sql.failure ??= error;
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
