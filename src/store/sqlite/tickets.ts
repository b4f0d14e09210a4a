// Tickets and permits on SQLite, where everything is locked already. Each query names its index.

import type { Ticket, TicketValues } from "../../model/ticket.js";
import { TurnoverMap } from "../../platform/turnover-map.js";
import type * as Contract from "../tickets.js";
import { endOfPrefix, limitNamesOf, USAGE_COLUMNS } from "../tickets.js";
import { LIST, type Statements } from "./statements.js";

const IS_LIVE = "(expires_at IS NULL OR expires_at > ?)";
const IN_PLACES = "FROM tickets INDEXED BY tickets_by_place WHERE place IS NOT NULL AND place";
const EXPIRED = "FROM permits INDEXED BY permits_by_expiry WHERE expires_at <= ?";

/** A ticket's id is its job's, a dot, and more. */
const OF_JOBS = `WHERE rowid IN (SELECT tickets.rowid FROM json_each(?) AS job CROSS JOIN tickets
  ON tickets.id > job.value || '.' AND tickets.id < job.value || '/')`;

const UPDATE = `UPDATE tickets SET (state, place, due_at, details, checkpoint) = (?, ?, ?, ?, coalesce(?, checkpoint))
  WHERE id = ?`;
const INSERT = "INSERT INTO tickets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";

const MAX_RECENT = 2000;
const MAX_RECENT_SIZE = 1024;

/** Make a new one if a transaction fails. */
export class SqliteTickets implements Contract.TicketStore {
  readonly #sql: Statements;
  /**
   * Small tickets that were written lately, with all their values. Most are read again within a few commits. They are
   * handed out as they are, so whoever changes one must write it.
   */
  readonly #recent = new TurnoverMap<string, { ticket: Ticket; values: TicketValues }>();

  constructor(sql: Statements) {
    this.#sql = sql;
  }

  async lock(ids: string[], jobIds: string[]): Promise<Ticket[]> {
    const named = this.#read([...new Set(ids)]);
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
    const found: (TicketValues & { id: string })[] = [];
    const others: string[] = [];
    for (const id of ids) {
      const values = this.#recent.get(id)?.values;
      if (values) found.push({ id, input: values.input, checkpoint: values.checkpoint });
      else others.push(id);
    }
    if (others.length === 0) return found;
    const query = `SELECT id, input, checkpoint FROM tickets WHERE id IN ${LIST}`;
    for (const [id, input, checkpoint] of this.#sql.arrays<[string, string | null, string | null]>(
      query,
      JSON.stringify(others),
    ))
      found.push({ id, input: input ?? undefined, checkpoint: checkpoint ?? undefined });
    return found;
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
    for (const { ticket, values } of tickets) this.#put(ticket, values);
    for (const id of deleted) this.#recent.delete(id);
    if (deleted.length > 0) sql.run(`DELETE FROM tickets WHERE id IN ${LIST}`, JSON.stringify(deleted));
    if (endedPermits.length > 0)
      sql.run(
        `UPDATE permits SET ticket = NULL, expires_at = 0 WHERE ticket IN ${LIST}`,
        JSON.stringify(endedPermits),
      );
    for (const { name, key, kind, cost, ticket, expiresAt } of permits)
      sql.run("INSERT INTO permits VALUES (?, ?, ?, ?, ?, ?)", name, key, kind, cost, ticket, expiresAt);
  }

  #put(ticket: Ticket, { input, checkpoint }: TicketValues = {}): void {
    const { id, state, place, priority, turn, dueAt, remote } = ticket;
    const details = JSON.stringify(ticket);
    const recent = this.#recent.get(id);
    const columns = [
      id,
      state,
      place,
      priority,
      turn,
      dueAt,
      remote?.queue ?? null,
      limitNamesOf(ticket),
      details,
    ];
    if (!recent && this.#sql.run(INSERT, ...columns, checkpoint ?? null, input ?? null) > 0) {
      this.#remember(ticket, { input, checkpoint });
      return;
    }
    this.#sql.run(UPDATE, state, place, dueAt, details, checkpoint ?? null, id);
    if (recent)
      this.#remember(ticket, checkpoint === undefined ? recent.values : { ...recent.values, checkpoint });
  }

  #remember(ticket: Ticket, values: TicketValues): void {
    if (ticket.size > MAX_RECENT_SIZE) this.#recent.delete(ticket.id);
    else this.#recent.set(ticket.id, { ticket, values });
    if (this.#recent.size <= MAX_RECENT) return;
    const [oldest] = this.#recent.values();
    this.#recent.delete(oldest?.ticket.id ?? "");
  }

  #select(clauses: string, ...values: unknown[]): Ticket[] {
    return this.#read(this.#sql.column<string>(`SELECT id FROM tickets ${clauses}`, ...values));
  }

  /** Gives those of the tickets that exist, in order. */
  #read(ids: string[]): Ticket[] {
    const others = ids.filter((id) => !this.#recent.get(id));
    const query = `SELECT id, details FROM tickets WHERE id IN ${LIST}`;
    const rows = others.length > 0 ? this.#sql.arrays<[string, string]>(query, JSON.stringify(others)) : [];
    const stored = new Map(rows.map(([id, details]): [string, Ticket] => [id, JSON.parse(details)]));
    return ids.flatMap((id) => this.#recent.get(id)?.ticket ?? stored.get(id) ?? []);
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
