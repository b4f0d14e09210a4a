// Tickets and permits on SQLite, where everything is locked already. Each query names its index.
import type { Ticket, TicketValues } from "../../model/ticket.js";
import type * as Contract from "../tickets.js";
import { endOfPrefix, limitNamesOf, USAGE_COLUMNS } from "../tickets.js";
import { LIST, type Statements } from "./statements.js";

const IS_LIVE = "(expires_at IS NULL OR expires_at > ?)";
const IN_PLACES = "FROM tickets INDEXED BY tickets_by_place WHERE place IS NOT NULL AND place";
const EXPIRED = "FROM permits INDEXED BY permits_by_expiry WHERE expires_at <= ?";

/** A ticket's id is its job's, a dot, and more. */
const OF_JOBS = `WHERE rowid IN (SELECT tickets.rowid FROM json_each(?) AS job CROSS JOIN tickets
  ON tickets.id > job.value || '.' AND tickets.id < job.value || '/')`;

const PUT = `INSERT INTO tickets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET
  (state, place, due_at, details) = (excluded.state, excluded.place, excluded.due_at, excluded.details),
  checkpoint = coalesce(excluded.checkpoint, checkpoint)`;

export class SqliteTickets implements Contract.TicketStore {
  readonly #sql: Statements;

  constructor(sql: Statements) {
    this.#sql = sql;
  }

  async lock(ids: string[], jobIds: string[]): Promise<Ticket[]> {
    const named = ids.length > 0 ? this.#select(`WHERE id IN ${LIST}`, JSON.stringify(ids)) : [];
    return jobIds.length > 0 ? [...named, ...this.#select(OF_JOBS, JSON.stringify(jobIds))] : named;
  }

  async lockDue(now: number, limit: number): Promise<Ticket[]> {
    return this.#select("INDEXED BY tickets_by_due WHERE due_at <= ? ORDER BY due_at LIMIT ?", now, limit);
  }

  async lockFirst(place: string, limit: number): Promise<Ticket[]> {
    return this.#select(
      "INDEXED BY tickets_by_place WHERE place = ? ORDER BY priority DESC, turn LIMIT ?",
      place,
      limit,
    );
  }

  async places(prefix: string): Promise<string[]> {
    const places: string[] = [];
    for (
      let place = this.#placeAfter(prefix, prefix);
      place !== undefined;
      place = this.#placeAfter(place, prefix)
    )
      places.push(place);
    return places;
  }

  async values(ids: string[]): Promise<(TicketValues & { id: string })[]> {
    const query = `SELECT id, input, checkpoint FROM tickets WHERE id IN ${LIST}`;
    return this.#sql
      .arrays<[string, string | null, string | null]>(query, JSON.stringify(ids))
      .map(([id, input, checkpoint]) => ({
        id,
        input: input ?? undefined,
        checkpoint: checkpoint ?? undefined,
      }));
  }

  async usage(
    lanes: Parameters<Contract.TicketStore["usage"]>[0],
    now: number,
  ): ReturnType<Contract.TicketStore["usage"]> {
    const query = `SELECT ${USAGE_COLUMNS}, max(iif(kind = 'pause', expires_at, NULL)) AS pausedUntil
      FROM permits INDEXED BY permits_by_lane WHERE name = ? AND key = ? AND ${IS_LIVE}`;
    return lanes.flatMap(({ name, key, heldPrefix }) =>
      this.#sql
        .all<Contract.PermitUsage>(query, name, key, now)
        .map((usage) => ({ ...usage, hasHeld: this.#placeAfter(heldPrefix, heldPrefix) !== undefined })),
    );
  }

  async expiredLimits(now: number): Promise<string[]> {
    return this.#sql.column(`SELECT DISTINCT name ${EXPIRED}`, now);
  }

  async takeExpired(names: string[], now: number): Promise<Contract.LimitLane[]> {
    return this.#sql.all(
      `DELETE ${EXPIRED} AND name IN ${LIST} RETURNING name, key`,
      now,
      JSON.stringify(names),
    );
  }

  async shortenStarts(name: string, expiresAt: number): Promise<boolean> {
    const query = `UPDATE permits INDEXED BY permits_by_lane SET expires_at = ?
      WHERE name = ? AND kind = 'start' AND expires_at > ? RETURNING 1`;
    return this.#sql.column(query, expiresAt, name, expiresAt).length > 0;
  }

  async nextDue(): Promise<Record<"tickets" | "permits", number | null>> {
    const query = `SELECT (SELECT min(due_at) FROM tickets WHERE due_at IS NOT NULL) AS tickets,
      (SELECT min(expires_at) FROM permits WHERE expires_at IS NOT NULL) AS permits`;
    return this.#sql.get(query) ?? { tickets: null, permits: null };
  }

  async write({ tickets, deleted, endedPermits, permits }: Contract.TicketChanges): Promise<void> {
    const sql = this.#sql;
    for (const { ticket, values } of tickets) {
      const { id, state, place, priority, turn, dueAt, remote } = ticket;
      const [queue, limits] = [remote?.queue ?? null, limitNamesOf(ticket)];
      const { checkpoint = null, input = null } = values ?? {};
      sql.run(
        PUT,
        id,
        state,
        place,
        priority,
        turn,
        dueAt,
        queue,
        limits,
        JSON.stringify(ticket),
        checkpoint,
        input,
      );
    }
    if (deleted.length > 0) sql.run(`DELETE FROM tickets WHERE id IN ${LIST}`, JSON.stringify(deleted));
    if (endedPermits.length > 0)
      sql.run(
        `UPDATE permits SET ticket = NULL, expires_at = 0 WHERE ticket IN ${LIST}`,
        JSON.stringify(endedPermits),
      );
    for (const { name, key, kind, cost, ticket, expiresAt } of permits)
      sql.run("INSERT INTO permits VALUES (?, ?, ?, ?, ?, ?)", name, key, kind, cost, ticket, expiresAt);
  }

  #select(clauses: string, ...values: unknown[]): Ticket[] {
    return this.#sql
      .column<string>(`SELECT details FROM tickets ${clauses}`, ...values)
      .map((details) => JSON.parse(details));
  }

  #placeAfter(place: string, prefix: string): string | undefined {
    return this.#sql.column<string>(
      `SELECT place ${IN_PLACES} > ? AND place < ? ORDER BY place LIMIT 1`,
      place,
      endOfPrefix(prefix),
    )[0];
  }
}

/** Gives what `StoreReader.tickets` describes. */
export function summarizeTickets(sql: Statements, now: number): Contract.TicketSummary {
  return {
    tickets: sql.all(
      "SELECT queue, limits, state, count(*) AS count, min(turn) AS firstTurn FROM tickets GROUP BY queue, limits, state",
    ),
    limits: sql.all(
      `SELECT name, ${USAGE_COLUMNS}, max(iif(kind = 'pause' AND key = '', expires_at, NULL)) AS pausedUntil
       FROM permits WHERE ${IS_LIVE} GROUP BY name`,
      now,
    ),
  };
}
