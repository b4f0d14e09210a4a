import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import type { ClusterLink, Hint } from "../cluster.js";
import type { Address } from "./address.js";
import { Connection, type Sql } from "./connection.js";
import { giveUpLeases, isAtWorkFor, removeDeadNodes, renew } from "./leases.js";
import type { Membership } from "./transaction.js";

/** NOTIFY takes a lock on the whole server and wakes every node, so hints that come closer than this are merged. */
const HINT_GAP_MS = 10;
/** A notification holds 8000 bytes. The watchers of any further jobs are updated at the next poll. */
const MAX_JOBS_IN_A_HINT = 150;
const LEAVE_LIMIT_MS = 500;

/** A node's second connection, for its lease and for hints. */
export class PostgresLink implements ClusterLink {
  readonly #sender = randomUUID();
  readonly #address: Address;
  readonly #membership: Membership;
  readonly #connection: Connection;
  readonly #onUnresponsive: () => void;
  readonly #about = new Set<Hint["about"][number]>();
  readonly #jobs = new Set<string>();
  #onHint: ((hint: Hint) => void) | undefined;
  /** The node whose lease it renews. */
  #node: string | undefined;
  /** The node whose lease is to be given up at the next renewal. */
  #abandoned: string | undefined;
  #leaseTimer: NodeJS.Timeout | undefined;
  #onLeaseEnd: (() => void) | undefined;
  #isSending = false;
  #isRenewing = false;
  #isClosed = false;

  /** `onUnresponsive` is called when the server has not renewed the lease in time. */
  constructor(address: Address, membership: Membership, onUnresponsive: () => void) {
    this.#address = address;
    this.#membership = membership;
    this.#onUnresponsive = onUnresponsive;
    this.#connection = new Connection(address, {
      prepare: (client, sql) => this.#startListening(client, sql),
    });
  }

  async renewLease(): Promise<void> {
    if (this.#isRenewing || this.#isClosed) return;
    this.#isRenewing = true;
    const { leaseMs } = this.#membership;
    // Short enough to leave time for a renewal on a new connection.
    const timeout = setTimeout(() => this.#connection.cut(), leaseMs / 2);
    try {
      const sql = await this.#connection.open();
      await this.#renew(sql);
      const abandoned = this.#abandoned;
      if (abandoned !== undefined) await giveUpLeases(sql, [abandoned], leaseMs);
      if (this.#abandoned === abandoned) this.#abandoned = undefined;
      await removeDeadNodes(sql, leaseMs);
    } finally {
      clearTimeout(timeout);
      this.#isRenewing = false;
    }
  }

  /** Renews this node's lease from now on. It began no sooner than `since`, by `performance.now()`. */
  keepLease(node: string, since: number): void {
    this.#node = node;
    clearTimeout(this.#leaseTimer);
    const leftMs = since + this.#membership.leaseMs - performance.now();
    this.#leaseTimer = setTimeout(() => this.#endLease(), leftMs).unref();
  }

  /** Asks the server whether it is at work for the node's transaction. It says no if it cannot ask. */
  async isAtWorkFor(node: string): Promise<boolean> {
    try {
      return await isAtWorkFor(await this.#connection.open(), node);
    } catch {
      return false;
    }
  }

  stopRenewing(): void {
    this.#abandoned = this.#node ?? this.#abandoned;
    this.#node = undefined;
    clearTimeout(this.#leaseTimer);
  }

  onLeaseEnd(listener: () => void): void {
    this.#onLeaseEnd = listener;
  }

  listen(onHint: (hint: Hint) => void): void {
    this.#onHint = onHint;
    // Each renewal connects again if need be, and reports what goes wrong.
    this.#connection.open().catch(() => {});
  }

  send({ about, jobs }: Hint): void {
    for (const subject of about) this.#about.add(subject);
    for (const id of jobs) if (this.#jobs.size < MAX_JOBS_IN_A_HINT) this.#jobs.add(id);
    if (!this.#isSending) void this.#sendUntilQuiet();
  }

  /** Gives up the lease, so that nobody waits for it to run out. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.stopRenewing();
    const timeout = setTimeout(() => this.#connection.cut(), LEAVE_LIMIT_MS);
    try {
      if (this.#membership.nodes.size > 0) {
        await giveUpLeases(
          await this.#connection.open(),
          [...this.#membership.nodes],
          this.#membership.leaseMs,
        );
        await this.#notify({ about: ["all"], jobs: [] });
      }
    } catch {
      // The lease will run out by itself.
    }
    await this.#connection.close();
    clearTimeout(timeout);
  }

  async #renew(sql: Sql): Promise<void> {
    const node = this.#node;
    if (node === undefined) return;
    const since = performance.now();
    const isRenewed = await renew(sql, node, this.#membership.leaseMs);
    if (node !== this.#node) return;
    if (isRenewed) this.keepLease(node, since);
    else this.#endLease();
  }

  #endLease(): void {
    this.stopRenewing();
    this.#onLeaseEnd?.();
    this.#onUnresponsive();
  }

  async #sendUntilQuiet(): Promise<void> {
    this.#isSending = true;
    while (this.#about.size + this.#jobs.size > 0 && !this.#isClosed) {
      const hint = { about: [...this.#about], jobs: [...this.#jobs] };
      this.#about.clear();
      this.#jobs.clear();
      await this.#notify(hint).catch(() => {});
      await sleep(HINT_GAP_MS);
    }
    this.#isSending = false;
  }

  async #notify(hint: Hint): Promise<void> {
    const sql = await this.#connection.open();
    if (sql.isPooled) return;
    await sql.all("SELECT pg_notify($1, $2)", sql.schema, JSON.stringify({ from: this.#sender, ...hint }));
  }

  async #startListening(client: pg.Client, { isPooled }: Sql): Promise<void> {
    // Behind a pooler there are no hints, since LISTEN would stay behind in one of its sessions.
    if (isPooled) return;
    client.on("notification", ({ payload = "" }) => this.#onNotification(payload));
    await client.query(`LISTEN "${this.#address.schema}"`);
  }

  #onNotification(payload: string): void {
    let hint: Partial<Hint & { from: string }> | null;
    try {
      hint = JSON.parse(payload);
    } catch {
      // Anybody with a connection may use the channel.
      return;
    }
    if (!Array.isArray(hint?.about) || !Array.isArray(hint.jobs) || hint.from === this.#sender) return;
    this.#onHint?.({ about: hint.about, jobs: hint.jobs });
  }
}
