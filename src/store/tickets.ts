// The part of the store's contract that keeps tickets and their permits. Unlike jobs, they are written as they change.
import type { Ticket, TicketState, TicketValues } from "../model/ticket.js";

/** The allowance of one limit, or of one of its keys. `key` is "" or a key's hash. */
export interface LimitLane {
  name: string;
  key: string;
}

/**
 * - `reserved`: set aside for a ticket. It counts against both the concurrency and the rate.
 * - `active`: in use by a ticket, and counts against the concurrency.
 * - `start`: counts against the rate, until it expires.
 * - `pause`: nothing may start until it expires.
 *
 * One that has ended or expired counts for nothing. It stays until a commit that has the limit's lock removes it, and
 * lets the key's next tickets go on. So no ticket stays held for a permit that another node has just ended.
 */
export interface Permit extends LimitLane {
  kind: "reserved" | "active" | "start" | "pause";
  cost: number;
  ticket: string | null;
  expiresAt: number | null;
}

export interface PermitUsage {
  active: number;
  starts: number;
  /** When the last `pause` expires, if there is one. */
  pausedUntil: number | null;
}

export interface TicketChanges {
  /** Each replaces the ticket with its id. A value that is left out stays as it is. */
  tickets: { ticket: Ticket; values?: TicketValues }[];
  deleted: string[];
  /** The tickets whose permits end. That comes before the new `permits`. */
  endedPermits: string[];
  permits: Permit[];
}

export interface TicketStore {
  /** Locks and gives those of the tickets that exist, and all those of the jobs. It waits for them if need be. */
  lock(ids: string[], jobIds: string[]): Promise<Ticket[]>;
  /** Locks and gives the tickets that are due, leaving out those that another transaction has. */
  lockDue(now: number, limit: number): Promise<Ticket[]>;
  /** Locks and gives the first tickets of a place, by priority and turn, leaving out those that another transaction has. */
  lockFirst(place: string, limit: number): Promise<Ticket[]>;
  /** Gives the places that begin with `prefix` and have any ticket. Its cost does not grow with the tickets. */
  places(prefix: string): Promise<string[]>;
  /** Gives the values of these tickets. */
  values(ids: string[]): Promise<(TicketValues & { id: string })[]>;
  /** Gives, for each lane in order, what has not expired, and whether any place begins with its `heldPrefix`. */
  usage(
    lanes: (LimitLane & { heldPrefix: string })[],
    now: number,
  ): Promise<(PermitUsage & { hasHeld: boolean })[]>;
  /** Gives the names of the limits that have permits which have expired or ended. */
  expiredLimits(now: number): Promise<string[]>;
  /** Removes those permits of these locked limits, and gives their lanes. */
  takeExpired(names: string[], now: number): Promise<LimitLane[]>;
  /** Makes a limit's `start` permits expire by then at the latest, and says whether any had to change. */
  shortenStarts(name: string, expiresAt: number): Promise<boolean>;
  /** Gives when the next ticket is due, and when the next permit expires. */
  nextDue(): Promise<Record<"tickets" | "permits", number | null>>;
  /** Applies the changes. */
  write(changes: TicketChanges): Promise<void>;
}

/** How many tickets there are of one kind. */
export interface TicketCount {
  queue: string | null;
  /** JSON of the names of their limits. */
  limits: string | null;
  state: TicketState;
  count: number;
  firstTurn: number;
}

export interface TicketSummary {
  tickets: TicketCount[];
  /** For each limit that is in use, the sum over its keys. `pausedUntil` is that of the limit as a whole. */
  limits: (PermitUsage & { name: string })[];
}

/** Gives the text that the column `limits` has for a ticket. */
export function limitNamesOf({ needs }: Ticket): string | null {
  return needs.length > 0 ? JSON.stringify([...new Set(needs.map(({ name }) => name))]) : null;
}

/** Gives the least text that follows all those which begin with `prefix`. That must end in a space or a dot. */
export const endOfPrefix = (prefix: string): string =>
  prefix.slice(0, -1) + (prefix.endsWith(".") ? "/" : "!");

/** The columns of a `PermitUsage`, as SQL that both stores take, over permits that have not expired. */
export const USAGE_COLUMNS = `coalesce(sum(CASE WHEN kind IN ('reserved', 'active') THEN cost END), 0) AS active,
  coalesce(sum(CASE WHEN kind IN ('reserved', 'start') THEN cost END), 0) AS starts`;
