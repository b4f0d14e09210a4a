// Deals with tickets whose time has come: a lease that has run out, a timeout, or permits that nobody has taken.
import { quote, StepwellError, TimeoutError } from "../../model/errors.js";
import { encodeRefusal } from "../../model/refusal.js";
import type { Claim, RemoteTerms, Ticket } from "../../model/ticket.js";
import { formatDuration } from "../../model/time.js";
import { requeue, revoke, sendOutcome } from "./attempts.js";
import { dueAtOf } from "./claims.js";
import type { Desk } from "./desk.js";

const BATCH = 500;

/** If the worker may have been unable to reach the service since it was last heard from, gives until when. */
function absenceEnd({ commit: { node, now } }: Desk, claim: Claim): number | undefined {
  if (claim.contactAt < node.presentSince) return node.presentSince;
  return claim.node === node.id || node.peers.some(({ id }) => id === claim.node) ? undefined : now;
}

async function failAttempt(desk: Desk, ticket: Ticket, error: StepwellError): Promise<void> {
  const [values] = await (await desk.store()).values([ticket.id]);
  sendOutcome(desk, ticket, { error: encodeRefusal(error, ticket.name) }, values?.checkpoint);
}

async function expireClaim(
  desk: Desk,
  ticket: Ticket,
  claim: Claim,
  { leaseMs, timeoutMs = Infinity }: RemoteTerms,
): Promise<void> {
  const { now, node } = desk.commit;
  const backAt = absenceEnd(desk, claim);
  const name = quote(ticket.name);
  if (now >= claim.at + timeoutMs) {
    await failAttempt(
      desk,
      ticket,
      new TimeoutError(`Step ${name} ran past its timeout of ${formatDuration(timeoutMs)}.`),
    );
    revoke(desk, ticket, "lease_lost");
  } else if (claim.isExcused && (backAt === undefined || claim.leaseEndsAt > node.presentSince))
    requeue(desk, ticket);
  else if (backAt !== undefined) {
    // The worker gets a whole lease to come back in, and another if that too ends during an absence. It may also never
    // have got the task.
    ticket.claim = { ...claim, leaseEndsAt: backAt + leaseMs, isExcused: true };
    desk.move(ticket, "started", dueAtOf(ticket));
  } else {
    const worker = claim.worker === null ? "Its worker" : `The worker ${quote(claim.worker)}`;
    const message = `${worker} let its lease of ${formatDuration(leaseMs)} on step ${name} run out, with no heartbeat or result.`;
    await failAttempt(desk, ticket, new StepwellError("lease_lost", message));
    desk.remove(ticket);
  }
}

/** Deals with some of the tickets that are due. */
export async function expireTickets(desk: Desk): Promise<void> {
  for (const ticket of desk.adopt(await (await desk.store()).lockDue(desk.commit.now, BATCH))) {
    const { state, claim, remote } = ticket;
    if (state === "started" && claim && remote) await expireClaim(desk, ticket, claim, remote);
    // A job that has not taken its permits is queued, and asks anew when it runs.
    else desk.remove(ticket);
  }
}
