import type { Need } from "../../model/step-limits.js";
import type { Ticket, TicketState, TicketValues } from "../../model/ticket.js";
import type { LimitLane, Permit, TicketChanges, TicketStore } from "../../store/tickets.js";
import type { Commit } from "../commit.js";
import { groupPlace, laneOfNeed } from "./places.js";

/** The tickets that one commit has locked. It changes them in memory, and writes them before it next asks the store. */
export class Desk {
  readonly commit: Commit;
  /** Set once something has happened that may let a ticket with limits go on. */
  areLimitsAffected = false;
  /** The queues that have gained a task without limits. */
  readonly filledQueues = new Set<string>();
  readonly #tickets = new Map<string, Ticket>();
  readonly #unwritten = new Map<string, TicketChanges["tickets"][number]>();
  #changes: Omit<TicketChanges, "tickets"> = { deleted: [], endedPermits: [], permits: [] };

  constructor(commit: Commit) {
    this.commit = commit;
  }

  /** Gives the store, once that has all the changes so far. */
  async store(): Promise<TicketStore> {
    const { tickets } = this.commit.tx;
    const changes = { ...this.#changes, tickets: [...this.#unwritten.values()] };
    if (Object.values(changes).every((list) => list.length === 0)) return tickets;
    this.#unwritten.clear();
    this.#changes = { deleted: [], endedPermits: [], permits: [] };
    this.commit.hasWritten = true;
    await tickets.write(changes);
    return tickets;
  }

  /** Takes in tickets that the store has locked. One that it has already stays the same object. */
  adopt(stored: Ticket[]): Ticket[] {
    return stored.map((each) => {
      const ticket = this.#tickets.get(each.id) ?? each;
      this.#tickets.set(each.id, ticket);
      return ticket;
    });
  }

  /** Gives a ticket that it has locked or made, unless that has been removed. */
  get(id: string): Ticket | undefined {
    return this.#tickets.get(id);
  }

  /** Gives all that it has. */
  all(): Ticket[] {
    return [...this.#tickets.values()];
  }

  /** Marks a ticket to be written, with the values that are new. */
  save(ticket: Ticket, values?: TicketValues): void {
    const unwritten = this.#unwritten.get(ticket.id)?.values;
    this.#tickets.set(ticket.id, ticket);
    this.#unwritten.set(ticket.id, { ticket, values: unwritten ? { ...unwritten, ...values } : values });
    if (ticket.dueAt !== null) this.commit.node.wake("tickets", ticket.dueAt);
  }

  /** Changes a ticket's state. Unless that is `waiting` or `held`, it stands in no line. */
  move(
    ticket: Ticket,
    state: TicketState,
    dueAt: number | null = null,
    heldPlace: string | null = null,
  ): void {
    ticket.state = state;
    ticket.dueAt = dueAt;
    ticket.place = state === "waiting" ? groupPlace(ticket) : heldPlace;
    if (state === "waiting" && ticket.needs.length > 0) this.areLimitsAffected = true;
    else if (state === "waiting" && ticket.remote) this.filledQueues.add(ticket.remote.queue);
    this.save(ticket);
  }

  /** Ends a ticket's permits, or its place in line: either way, others may now go on. */
  giveBack(ticket: Ticket): void {
    if (ticket.needs.length === 0) return;
    this.areLimitsAffected = true;
    if (ticket.state === "waiting" || ticket.state === "held") {
      for (const need of ticket.needs) if (need.key !== undefined) this.recheck(laneOfNeed(need));
      return;
    }
    this.#changes.permits = this.#changes.permits.filter((permit) => permit.ticket !== ticket.id);
    this.#changes.endedPermits.push(ticket.id);
  }

  /** Deletes a ticket, and gives back what it has. */
  remove(ticket: Ticket): void {
    this.giveBack(ticket);
    this.#tickets.delete(ticket.id);
    this.#unwritten.delete(ticket.id);
    this.#changes.deleted.push(ticket.id);
  }

  /** Adds a permit for one of a ticket's needs. */
  addPermit(need: Need, kind: Permit["kind"], holder: { ticket: string } | { expiresAt: number }): void {
    this.#changes.permits.push({
      ...laneOfNeed(need),
      kind,
      cost: need.cost,
      ticket: null,
      expiresAt: null,
      ...holder,
    });
  }

  /** Has the tickets that a key holds looked at, by whichever commit next has the limit's lock. */
  recheck(lane: LimitLane): void {
    this.areLimitsAffected = true;
    this.#changes.permits.push({ ...lane, kind: "start", cost: 0, ticket: null, expiresAt: 0 });
  }
}
