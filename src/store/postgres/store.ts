import { StepwellError } from "../../model/errors.js";
import { JOB_TAKEN_OVER, LeaseLost, type Store, type Transaction } from "../store.js";
import { type Address, parseAddress } from "./address.js";
import { Connection, type Sql } from "./connection.js";
import { begin, endTransactionsOf, idleLimitMs } from "./leases.js";
import { PostgresLink } from "./link.js";
import { prepareSchema } from "./schema.js";
import { type Membership, PostgresTransaction } from "./transaction.js";

/** A shorter lease would be lost to any brief stall. With a longer one, jobs would in effect never be taken over. */
const MIN_LEASE_MS = 1000;
const MAX_LEASE_MS = 24 * 60 * 60 * 1000;
/** A last resort, for a statement that the server is still at work on. Holding back millions of jobs may take minutes. */
const STATEMENT_LIMIT_MS = 300_000;

/** The SQLSTATE that the function `lease_lost` raises. */
const LEASE_LOST = "SW001";

/** The store on PostgreSQL, which several nodes can share. It has one connection for transactions, and a link. */
export class PostgresStore implements Store {
  readonly isShared = true;
  readonly link: PostgresLink;
  readonly #connection: Connection;
  readonly #membership: Membership;
  /** The node whose joining is known to have been committed. */
  #joined: string | undefined;
  /** The node whose last transaction failed here, and may live on in the server. */
  #failed: string | undefined;
  /** There is one connection, so each transaction waits for the one before. */
  #last: Promise<unknown> = Promise.resolve();

  /** Connects, and creates or migrates the schema. Throws if the lease, the URL or the database is unusable. */
  static async open(location: string, leaseMs: number): Promise<PostgresStore> {
    if (!(leaseMs >= MIN_LEASE_MS && leaseMs <= MAX_LEASE_MS)) {
      throw new StepwellError("invalid_config", "The lease must be from 1s to 1d.");
    }
    const address = parseAddress(location);
    await prepareSchema(address, idleLimitMs(leaseMs));
    return new PostgresStore(address, leaseMs);
  }

  private constructor(address: Address, leaseMs: number) {
    this.#connection = new Connection(address, { statementLimitMs: STATEMENT_LIMIT_MS });
    this.#membership = { leaseMs, nodes: new Set() };
    // Where packets just vanish, a transaction would wait for many minutes, with its jobs still running here.
    this.link = new PostgresLink(address, this.#membership, () => this.#connection.cut());
  }

  transact<Result>(node: string, work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    const result = this.#last.then(() => this.#transact(node, work));
    this.#last = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    await this.#last;
    await Promise.all([this.link.close(), this.#connection.close()]);
  }

  async #transact<Result>(
    node: string,
    work: (transaction: Transaction) => Promise<Result>,
  ): Promise<Result> {
    const { leaseMs, nodes } = this.#membership;
    const sql = await this.#connection.open();
    const stopWatching = this.#cutWhenSilent(sql, node);
    try {
      if (this.#failed !== undefined) await endTransactionsOf(sql, this.#failed);
      this.#failed = undefined;
      // The work starts at once, so that its first reads share the round trip of the BEGIN.
      const status = begin(sql, node, leaseMs, node === this.#joined);
      sql.holdUntil(status);
      const transaction = new PostgresTransaction(sql, node, this.#membership, status);
      const result = await work(transaction);
      const committingAt = performance.now();
      await transaction.commit();
      sql.holdUntil(undefined);
      if (transaction.isJoining) {
        this.#joined = node;
        this.link.keepLease(node, committingAt);
        nodes.clear();
        nodes.add(node);
      }
      return result;
    } catch (error) {
      this.#failed ??= node;
      const cause = sql.failure ?? error;
      // Waiting for the rollback means that the next transaction finds none of this one's locks.
      await sql.rollBack();
      // The next connection may reach another server, as after a failover.
      this.#connection.cut();
      throw Object(cause).code === LEASE_LOST ? new LeaseLost(JOB_TAKEN_OVER) : cause;
    } finally {
      stopWatching();
    }
  }

  /**
   * One connection can go silent while the link renews the lease, as when a firewall forgets it. Silence is normal only
   * while the server is at work, which the link can find out. Gives how to stop watching.
   */
  #cutWhenSilent(sql: Sql, node: string): () => void {
    return sql.onSilence(idleLimitMs(this.#membership.leaseMs), async (isStillSilent) => {
      if ((await this.link.isAtWorkFor(node)) || !isStillSilent()) return;
      sql.failure ??= new Error("the connection has gone silent");
      this.#connection.cut();
    });
  }
}
