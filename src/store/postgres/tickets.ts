// Tickets and permits on PostgreSQL. A ticket is changed only under the lock on its row.
import type { Ticket, TicketValues } from "../../model/ticket.js";
import type * as Contract from "../tickets.js";
import { endOfPrefix, limitNamesOf, USAGE_COLUMNS } from "../tickets.js";
import { ColumnArrays } from "./column-arrays.js";
import type { Sql } from "./connection.js";

const tickets = new ColumnArrays<Contract.TicketChanges["tickets"][number]>({
  id: ["text", ({ ticket }) => ticket.id],
  state: ["text", ({ ticket }) => ticket.state],
  place: ["text", ({ ticket }) => ticket.place],
  priority: ["bigint", ({ ticket }) => ticket.priority],
  turn: ["bigint", ({ ticket }) => ticket.turn],
  due_at: ["float8", ({ ticket }) => ticket.dueAt],
  queue: ["text", ({ ticket }) => ticket.remote?.queue ?? null],
  limits: ["text", ({ ticket }) => limitNamesOf(ticket)],
  details: ["text", ({ ticket }) => JSON.stringify(ticket)],
  checkpoint: ["text", ({ values }) => values?.checkpoint ?? null],
  input: ["text", ({ values }) => values?.input ?? null],
});

const permits = new ColumnArrays<Contract.Permit>({
  name: ["text", ({ name }) => name],
  key: ["text", ({ key }) => key],
  kind: ["text", ({ kind }) => kind],
  cost: ["bigint", ({ cost }) => cost],
  ticket: ["text", ({ ticket }) => ticket],
  expires_at: ["float8", ({ expiresAt }) => expiresAt],
});

const lanes = new ColumnArrays<Parameters<Contract.TicketStore["usage"]>[0][number]>({
  name: ["text", ({ name }) => name],
  key: ["text", ({ key }) => key],
  low: ["text", ({ heldPrefix }) => heldPrefix],
  high: ["text", ({ heldPrefix }) => endOfPrefix(heldPrefix)],
});

const PUT = `${tickets.insertInto("tickets")} ON CONFLICT (id) DO UPDATE SET
  (state, place, due_at, details) = (excluded.state, excluded.place, excluded.due_at, excluded.details),
  checkpoint = coalesce(excluded.checkpoint, tickets.checkpoint)`;

const placeAfter = (low: string, high: string): string =>
  `(SELECT place FROM stepwell.tickets WHERE place > ${low} AND place < ${high} ORDER BY place LIMIT 1)`;

const PLACES = `WITH RECURSIVE found (last) AS (
    SELECT ${placeAfter("$1", "$2")} UNION ALL SELECT ${placeAfter("last", "$2")} FROM found WHERE last IS NOT NULL
  ) SELECT last FROM found WHERE last IS NOT NULL`;

const USAGE = `SELECT usage.*, ${placeAfter("given.low", "given.high")} IS NOT NULL AS "hasHeld"
  FROM ${lanes.from}, LATERAL (
    SELECT active::bigint, starts::bigint, "pausedUntil" FROM (
      SELECT ${USAGE_COLUMNS}, max(expires_at) FILTER (WHERE kind = 'pause') AS "pausedUntil" FROM stepwell.permits
      WHERE name = given.name AND key = given.key AND (expires_at IS NULL OR expires_at > $5)
    ) AS sums
  ) AS usage ORDER BY given.ordinal`;

export class PostgresTickets implements Contract.TicketStore {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  lock(ids: string[], jobIds: string[]): Promise<Ticket[]> {
    const ofJobs = `ARRAY(SELECT found.id FROM unnest($2::text[]) AS job, LATERAL (
      SELECT id FROM stepwell.tickets WHERE id > job || '.' AND id < job || '/' OFFSET 0) AS found)`;
    return this.#select(`id = ANY ($1::text[] || ${ofJobs}) ORDER BY id FOR UPDATE`, ids, jobIds);
  }

  lockDue(now: number, limit: number): Promise<Ticket[]> {
    return this.#select("due_at <= $1 ORDER BY due_at LIMIT $2 FOR UPDATE SKIP LOCKED", now, limit);
  }

  lockFirst(place: string, limit: number): Promise<Ticket[]> {
    return this.#select(
      "place = $1 ORDER BY priority DESC, turn LIMIT $2 FOR UPDATE SKIP LOCKED",
      place,
      limit,
    );
  }

  places(prefix: string): Promise<string[]> {
    return this.#sql.column(PLACES, prefix, endOfPrefix(prefix));
  }

  async values(ids: string[]): Promise<(TicketValues & { id: string })[]> {
    const query = "SELECT id, input, checkpoint FROM stepwell.tickets WHERE id = ANY ($1::text[])";
    const rows = await this.#sql.all<{ id: string; input: string | null; checkpoint: string | null }>(
      query,
      ids,
    );
    return rows.map(({ id, input, checkpoint }) => ({
      id,
      input: input ?? undefined,
      checkpoint: checkpoint ?? undefined,
    }));
  }

  usage(
    wanted: Parameters<Contract.TicketStore["usage"]>[0],
    now: number,
  ): ReturnType<Contract.TicketStore["usage"]> {
    return this.#sql.all(USAGE, ...lanes.values(wanted), now);
  }

  expiredLimits(now: number): Promise<string[]> {
    return this.#sql.column(
      "SELECT DISTINCT name FROM (SELECT name FROM stepwell.permits WHERE expires_at <= $1 OFFSET 0) AS expired",
      now,
    );
  }

  takeExpired(names: string[], now: number): Promise<Contract.LimitLane[]> {
    const query = `DELETE FROM stepwell.permits WHERE ctid = ANY (ARRAY(SELECT ctid FROM stepwell.permits WHERE expires_at <= $1))
      AND name || '' = ANY ($2::text[]) RETURNING name, key`;
    return this.#sql.all(query, now, names);
  }

  async shortenStarts(name: string, expiresAt: number): Promise<boolean> {
    // One that is locked is being shortened by another node.
    const query = `UPDATE stepwell.permits SET expires_at = $2 WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM stepwell.permits WHERE name = $1 AND kind = 'start' AND expires_at > $2 FOR UPDATE SKIP LOCKED
    )) RETURNING 1`;
    return (await this.#sql.column(query, name, expiresAt)).length > 0;
  }

  async nextDue(): Promise<Record<"tickets" | "permits", number | null>> {
    const soonest = (column: string, table: string): string =>
      `(SELECT ${column} FROM stepwell.${table} WHERE ${column} IS NOT NULL ORDER BY ${column} LIMIT 1) AS ${table}`;
    const [due] = await this.#sql.all<Record<"tickets" | "permits", number | null>>(
      `SELECT ${soonest("due_at", "tickets")}, ${soonest("expires_at", "permits")}`,
    );
    return due ?? { tickets: null, permits: null };
  }

  async write(changes: Contract.TicketChanges): Promise<void> {
    const sql = this.#sql;
    const { deleted, endedPermits } = changes;
    await Promise.all([
      changes.tickets.length > 0 && sql.all(PUT, ...tickets.values(changes.tickets)),
      deleted.length > 0 && sql.all("DELETE FROM stepwell.tickets WHERE id = ANY ($1::text[])", deleted),
      endedPermits.length > 0 &&
        sql.all(
          "UPDATE stepwell.permits SET ticket = NULL, expires_at = 0 WHERE ticket = ANY ($1::text[])",
          endedPermits,
        ),
      changes.permits.length > 0 &&
        sql.all(permits.insertInto("permits"), ...permits.values(changes.permits)),
    ]);
  }

  async #select(clauses: string, ...values: unknown[]): Promise<Ticket[]> {
    const rows = await this.#sql.column<string>(
      `SELECT details FROM stepwell.tickets WHERE ${clauses}`,
      ...values,
    );
    return rows.map((details) => JSON.parse(details));
  }
}

/** Gives what `StoreReader.tickets` describes. */
export async function summarizeTickets(sql: Sql, now: number): Promise<Contract.TicketSummary> {
  const [counts, limits] = await Promise.all([
    sql.all<Contract.TicketCount>(
      `SELECT queue, limits, state, count(*), min(turn) AS "firstTurn" FROM stepwell.tickets GROUP BY queue, limits, state`,
    ),
    sql.all<Contract.TicketSummary["limits"][number]>(
      `SELECT name, active::bigint, starts::bigint, "pausedUntil" FROM (
         SELECT name, ${USAGE_COLUMNS}, max(expires_at) FILTER (WHERE kind = 'pause' AND key = '') AS "pausedUntil"
         FROM stepwell.permits WHERE expires_at IS NULL OR expires_at > $1 GROUP BY name
       ) AS sums`,
      now,
    ),
  ]);
  return { tickets: counts, limits };
}
