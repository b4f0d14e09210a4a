// Hands out permits and remote tasks: by priority, then in order, and all of a ticket's permits at once.
//
// The first tickets of all groups are compared, and the best is looked at. If a limit as a whole has no room for it, its
// cost is reserved, so that cheaper ones behind it cannot starve it. If one of its keys has none, it is held, and its
// group goes on. A key releases only as many tickets as it has room for.

import type { StepwellError } from "../../model/errors.js";
import { faultOfNeed } from "../../model/step-limits.js";
import type { Ticket } from "../../model/ticket.js";
import type { LimitLane } from "../../store/tickets.js";
import { type Allowance, type Allowances, roomOf } from "./allowances.js";
import type { Desk } from "./desk.js";
import { groupPlace, heldPlace, heldPrefix, laneOfNeed } from "./places.js";

/** Keeps a commit short. */
const MAX_TICKETS = 2000;
const FIRST_READ = 4;
const MAX_READ = 256;

/** What becomes of the tickets that are handed out. */
export interface Recipients {
  /** Gives how many more tasks of the queue are wanted now. */
  demand(queue: string): number;
  /** For a task that could be handed out, and that no worker asks for now. Says whether any is likely to. */
  offer(queue: string): boolean;
  grant(ticket: Ticket): void;
  refuse(ticket: Ticket, error: StepwellError): void;
}

interface Line {
  place: string;
  /** Its next tickets, the first of them last. */
  tickets: Ticket[];
  /** How many to read next, or 0 if the store has no more. */
  nextRead: number;
}

const byRank = (a: Ticket, b: Ticket): number => b.priority - a.priority || a.turn - b.turn;

export class HandOut {
  readonly #desk: Desk;
  readonly #allowances: Allowances;
  readonly #recipients: Recipients;
  /** Keys that hold tickets, and may have room for some. */
  readonly #toRelease = new Map<string, LimitLane>();
  #budget = MAX_TICKETS;

  constructor(desk: Desk, allowances: Allowances, recipients: Recipients) {
    this.#desk = desk;
    this.#allowances = allowances;
    this.#recipients = recipients;
  }

  /** Removes the permits that have ended or expired, and notes their keys. */
  async takeExpiredPermits(): Promise<void> {
    const store = await this.#desk.store();
    const names = await this.#allowances.lock(await store.expiredLimits(this.#desk.commit.now));
    if (names.length === 0) return;
    this.#desk.commit.hasWritten = true;
    for (const lane of await store.takeExpired(names, this.#desk.commit.now))
      if (lane.key !== "") this.#noteForRelease(lane);
  }

  /** Serves the groups in these places, and those that keys release tickets to. Gives false if it had to stop early. */
  async serve(given: string[]): Promise<boolean> {
    const places = new Set(given);
    do {
      this.#allowances.clearReservations();
      for (const place of await this.#release()) places.add(place);
      await this.#serveOnce([...places]);
    } while (this.#toRelease.size > 0 && this.#budget > 0);
    for (const lane of this.#toRelease.values()) this.#desk.recheck(lane);
    return this.#budget > 0;
  }

  #noteForRelease({ name, key }: LimitLane): void {
    this.#toRelease.set(heldPrefix({ name, key }), { name, key });
  }

  async #serveOnce(places: string[]): Promise<void> {
    const lines = new Set(places.map((place): Line => ({ place, tickets: [], nextRead: FIRST_READ })));
    while (this.#budget > 0) {
      await this.#fill([...lines].filter(({ tickets, nextRead }) => tickets.length === 0 && nextRead > 0));
      let best: { line: Line; ticket: Ticket } | undefined;
      for (const line of lines) {
        const ticket = line.tickets.at(-1);
        if (!ticket) lines.delete(line);
        else if (!best || byRank(ticket, best.ticket) < 0) best = { line, ticket };
      }
      if (!best) return;
      if (this.#advance(best.ticket)) {
        best.line.tickets.pop();
        this.#budget--;
      } else lines.delete(best.line);
    }
  }

  async #fill(lines: Line[]): Promise<void> {
    if (lines.length === 0) return;
    const store = await this.#desk.store();
    await Promise.all(
      lines.map(async (line) => {
        const count = line.nextRead;
        line.tickets = this.#desk.adopt(await store.lockFirst(line.place, count)).reverse();
        const queue = line.tickets[0]?.remote?.queue;
        const wanted =
          queue === undefined ? 4 * count : Math.max(this.#recipients.demand(queue) - count + 1, FIRST_READ);
        line.nextRead = line.tickets.length < count ? 0 : Math.min(wanted, MAX_READ);
      }),
    );
    await this.#allowances.open(
      lines.flatMap(({ tickets }) => tickets.flatMap(({ needs }) => needs.map(laneOfNeed))),
    );
  }

  /** Deals with the first ticket of a group, and says whether it has left the line. */
  #advance(ticket: Ticket): boolean {
    const fault = this.#allowances.faultOf(ticket);
    if (fault) {
      this.#recipients.refuse(ticket, fault);
      return true;
    }
    const wants: Want[] = [];
    for (const need of ticket.needs) {
      const lane = this.#allowances.of(need);
      if (lane) wants.push({ lane, cost: need.cost });
    }
    // Another node has one of its limits. Those behind it must not overtake it for that.
    if (wants.length < ticket.needs.length) return reserve(wants);

    const lacking = wants.filter(({ lane, cost }) => cost > roomOf(lane));
    const holder = wants.find(
      (want) => want.lane.key !== "" && (lacking.includes(want) || (want.lane.hasHeld && !ticket.isReleased)),
    );
    if (holder) return this.#hold(ticket, holder, wants);
    if (lacking.length > 0) return reserve(this.#isInsistent(ticket, lacking) ? wants : lacking);
    const queue = ticket.remote?.queue;
    if (queue !== undefined && this.#recipients.demand(queue) === 0)
      return reserve(this.#recipients.offer(queue) ? wants : []);

    for (const { lane, cost } of wants) {
      lane.active += cost;
      lane.starts += cost;
      if (lane.hasHeld && roomOf(lane) > 0) this.#noteForRelease(lane);
    }
    this.#recipients.grant(ticket);
    return true;
  }

  #hold(ticket: Ticket, { lane, cost }: Want, wants: Want[]): true {
    // It may be the first of those that the key holds. Or it has left room unused under its other keys.
    if (cost <= roomOf(lane)) this.#noteForRelease(lane);
    for (const { lane: other } of wants)
      if (ticket.isReleased && other !== lane && other.hasHeld) this.#noteForRelease(other);
    lane.hasHeld = true;
    ticket.isReleased = undefined;
    this.#desk.move(ticket, "held", null, heldPlace(lane, ticket));
    return true;
  }

  /**
   * A ticket that waits for one limit leaves its others to other steps. Once those have taken the room that it needed,
   * so that it now waits for another, it keeps all of them, or it might never find them free together.
   */
  #isInsistent(ticket: Ticket, lacking: Want[]): boolean {
    const names = lacking.map(({ lane }) => lane.name);
    const blockers = ticket.blockers?.filter((name) => names.includes(name)) ?? names;
    if (ticket.needs.length > 1 && blockers.length !== ticket.blockers?.length) {
      ticket.blockers = blockers;
      this.#desk.save(ticket);
    }
    return blockers.length === 0;
  }

  /** Puts the tickets that their keys have room for back in their groups, and gives the places of those. */
  async #release(): Promise<string[]> {
    const wanted = [...this.#toRelease.values()];
    this.#toRelease.clear();
    if (wanted.length === 0) return [];
    await this.#allowances.open(wanted);
    const store = await this.#desk.store();
    const released = await Promise.all(
      wanted.map(async (each) => {
        const lane = this.#allowances.get(each);
        if (!lane?.hasHeld) return [];
        const count = Math.min(Math.max(roomOf(lane), 1), MAX_READ);
        const places = await store.places(heldPrefix(lane));
        const held = this.#desk.adopt(
          (await Promise.all(places.map((place) => store.lockFirst(place, count)))).flat(),
        );
        // Another node has locked them for a moment.
        if (held.length === 0 && places.length > 0) this.#desk.recheck(each);
        lane.hasHeld = places.length > 0;
        return releasable(lane, held.sort(byRank));
      }),
    );
    return released.flat().map((ticket) => {
      ticket.isReleased = true;
      this.#desk.move(ticket, "waiting");
      this.#budget--;
      return groupPlace(ticket);
    });
  }
}

interface Want {
  lane: Allowance;
  cost: number;
}

function reserve(wants: Want[]): false {
  for (const { lane, cost } of wants) lane.reserved += cost;
  return false;
}

/** Each group gets as many as the key has room for, since another group's may have to wait for its own limits. */
function releasable(lane: Allowance, held: Ticket[]): Ticket[] {
  const room = roomOf(lane);
  const sums = new Map<string | null, number>();
  const chosen: Ticket[] = [];
  for (const ticket of held) {
    const need = ticket.needs.find((each) => each.name === lane.name && laneOfNeed(each).key === lane.key);
    // One that can never fit goes back to its group, to be refused there.
    const cost = !need || faultOfNeed(need, lane.limit) ? undefined : need.cost;
    if (cost !== undefined && cost > room) break;
    const sum = (sums.get(ticket.place) ?? 0) + (cost ?? 0);
    sums.set(ticket.place, sum);
    if (cost === undefined || sum <= room) chosen.push(ticket);
  }
  return chosen;
}
