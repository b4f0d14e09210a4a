// Makes tickets follow what happens to their steps and their jobs.
import { isFinal, type JobRow } from "../../model/job.js";
import type { Ticket } from "../../model/ticket.js";
import { revoke, voidChunks } from "./attempts.js";
import type { Desk } from "./desk.js";

/** Ends a ticket that is no longer wanted. One that a worker has is revoked. */
export function withdraw(desk: Desk, ticket: Ticket): void {
  if (ticket.state === "revoked" || ticket.state === "done") return;
  if (!ticket.claim) desk.remove(ticket);
  else {
    voidChunks(desk, ticket);
    revoke(desk, ticket, "cancelled");
  }
}

/** Brings a ticket in line with its job's state. `hasLostRun` says that the job's running tasks were aborted. */
export function followJob(desk: Desk, ticket: Ticket, { state, request }: JobRow, hasLostRun: boolean): void {
  if (isFinal(state)) {
    withdraw(desk, ticket);
    return;
  }
  if (!ticket.remote) {
    // The step asks again when its job is replayed.
    if (state === "paused" || (hasLostRun && ticket.state === "started")) desk.remove(ticket);
    return;
  }
  // Until a cancelled job waits again, it is not known which of its steps are in a `shield`.
  const isPaused = state === "paused" || (request === "cancel" && state !== "waiting");
  if (isPaused === (ticket.isPaused ?? false)) return;
  ticket.isPaused = isPaused || undefined;
  if (ticket.claim) desk.save(ticket);
  else {
    if (isPaused) desk.giveBack(ticket);
    desk.move(ticket, isPaused ? "paused" : "waiting");
  }
}
