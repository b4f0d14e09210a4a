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
export function followJob(desk: Desk, ticket: Ticket, row: JobRow, hasLostRun: boolean): void {
  const { state, request } = row;
  if (isFinal(state)) {
    withdraw(desk, ticket);
    return;
  }
  if (!ticket.remote) {
    // The step asks again when its job is replayed.
    if (state === "paused" || (hasLostRun && ticket.state === "started")) desk.remove(ticket);
    // Its permits lapse in the next commit, so that this one does not go through a whole line of such jobs.
    else if (ticket.state === "granted" && !desk.commit.deps.types.anyNodeHasCodeFor(row))
      desk.move(ticket, "granted", desk.commit.now);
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
