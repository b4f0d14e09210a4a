// The lines in which tickets stand. A place is stored, and the store finds places by their prefixes.
//
// Tickets with one queue and the same limits form a group, and wait in one line: if its first must wait for a limit as
// a whole, so must the rest. So the work of handing out grows with the number of groups, and not with that of tickets.
import type { Need } from "../../model/step-limits.js";
import { hashOfStep as hash } from "../../model/stream.js";
import type { TicketRequest } from "../../model/ticket.js";
import type { LimitLane } from "../../store/tickets.js";

/** Begins the place of remote tasks with no limits. Their queue's name follows. */
export const FREE = "free ";
/** Begins the places of groups with limits. */
export const LIMITED = "limited ";

/** Begins the places of one queue's groups with limits. */
export const limitedPrefix = (queue: string): string => `${LIMITED}${hash(queue)} `;

/** Gives the place of a ticket's group. */
export function groupPlace({ needs, remote }: TicketRequest): string {
  const queue = remote?.queue ?? "";
  if (needs.length === 0) return FREE + queue;
  return (
    limitedPrefix(queue) +
    hash(JSON.stringify(needs.map(({ name, key }) => [name, key !== undefined]).sort()))
  );
}

/** Gives the allowance that a need is taken from. */
export const laneOfNeed = ({ name, key }: Need): LimitLane => ({
  name,
  key: key === undefined ? "" : hash(key),
});

/** Begins the places of the tickets that any of a limit's keys holds. */
export const heldByLimit = (name: string): string => `held ${hash(name)} `;

/** Begins the places of the tickets that one key holds. Each group has its own. */
export const heldPrefix = ({ name, key }: LimitLane): string => `${heldByLimit(name)}${key} `;

/** Gives the place in which a key holds a ticket. */
export const heldPlace = (lane: LimitLane, ticket: TicketRequest): string =>
  heldPrefix(lane) + hash(groupPlace(ticket));

/** Gives the hash of the key that holds the tickets of a place. */
export const keyOfHeldPlace = (place: string): string => place.split(" ")[2] ?? "";
