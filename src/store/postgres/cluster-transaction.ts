import type { StateChange } from "../../model/messages/server.js";
import type { ClusterTransaction, LiveNode, NodeProfile, Position } from "../cluster.js";
import type { Sql } from "./connection.js";
import type { NodeStatus } from "./leases.js";
import { selectNodes } from "./lookups.js";
import { STREAM_SEQ } from "./streams.js";
import { deleteSubmissions, lockSubmissions } from "./submissions.js";

/** The part of a PostgreSQL transaction that deals with other processes: nodes, and applications that submit. */
export class PostgresClusterTransaction implements ClusterTransaction {
  readonly #sql: Sql;
  readonly #node: string;
  readonly #ownNodes: ReadonlySet<string>;
  readonly #status: Promise<NodeStatus>;
  #profile: NodeProfile | undefined;

  constructor(sql: Sql, node: string, ownNodes: ReadonlySet<string>, status: Promise<NodeStatus>) {
    this.#sql = sql;
    this.#node = node;
    this.#ownNodes = ownNodes;
    this.#status = status;
  }

  async peers(): Promise<LiveNode[]> {
    return (await selectNodes(this.#sql)).filter(({ id }) => id !== this.#node && !this.#ownNodes.has(id));
  }

  describe(profile: NodeProfile): void {
    this.#profile = profile;
  }

  /** Writes the profile from `describe`. Call it last: the lease cannot be renewed while the node's row is locked. */
  async writeProfile(): Promise<void> {
    if (!this.#profile) return;
    await this.#sql.all(
      "UPDATE stepwell.nodes SET profile = $2, wants_states = $3 WHERE id = $1",
      ...[this.#node, JSON.stringify(this.#profile), this.#profile.wantsStates],
    );
  }

  positions(ids: string[]): Promise<Position[]> {
    const query = `SELECT id, state, last_seq AS "lastSeq", ${STREAM_SEQ} AS "streamSeq"
      FROM stepwell.jobs WHERE id = ANY ($1::uuid[])`;
    return this.#sql.all(query, ids);
  }

  async announce(changes: () => StateChange[]): Promise<boolean> {
    if (!(await this.#status).hasAudience) return false;
    await this.#sql.all(
      `INSERT INTO stepwell.announcements (node, changes)
       SELECT id, $2 FROM stepwell.nodes WHERE id <> $1 AND wants_states AND lease_ends_at > clock_timestamp()`,
      ...[this.#node, JSON.stringify(changes())],
    );
    return true;
  }

  lockSubmissions(ids: string[]): Promise<string[] | undefined> {
    return lockSubmissions(this.#sql, ids);
  }

  deleteSubmissions(ids: string[]): Promise<void> {
    return deleteSubmissions(this.#sql, ids);
  }

  async takeAnnounced(): Promise<StateChange[]> {
    const rows = await this.#sql.all<{ number: number; changes: string }>(
      "DELETE FROM stepwell.announcements WHERE node = $1 RETURNING number, changes",
      this.#node,
    );
    return rows.sort((a, b) => a.number - b.number).flatMap(({ changes }) => JSON.parse(changes));
  }
}
