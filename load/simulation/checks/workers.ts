// The promises about remote tasks, and about limits on steps.
import type { Need } from "../../../src/model/step-limits.js";
import type { History, TaskCall } from "../history.js";
import { LEASE_MS, STEP_LIMITS } from "../program.js";
import { successfulCalls } from "./streams.js";

/** Whether the call's worker surely had its lease when the later one began, and had not let go of it. */
function holdsLease({ claim }: TaskCall, { tick, began }: TaskCall): boolean {
  if (!claim || !began || (claim.endTick ?? Infinity) < tick) return false;
  // The service takes a heartbeat only under an unbroken lease, so a later one that it took is proof too.
  return claim.contacts.some(
    (contact) =>
      contact.tick > tick || (contact.clockSteps === began.clockSteps && began.at < contact.at + LEASE_MS),
  );
}

const isSameStep = (a: TaskCall, b: TaskCall): boolean => a.run.job === b.run.job && a.node === b.node;

/** A task is not handed out while a worker has it. One that is past its timeout has it no more, but may not know. */
export function* tasksHaveOneLease(history: History): Iterable<string> {
  for (const [index, later] of history.calls.entries()) {
    for (const call of history.calls.slice(0, index)) {
      const mayBeTimedOut =
        call.claim?.hasTimeout && !call.claim.contacts.some(({ tick }) => tick > later.tick);
      if (isSameStep(call, later) && holdsLease(call, later) && !mayBeTimedOut)
        yield `${call.node} of ${history.nameOf(call.run.job)} had two live leases`;
    }
  }
}

/** A step's result is that of its last claim, and its worker was not told otherwise. */
export function* staleResultsAreNeverTaken(history: History): Iterable<string> {
  const { calls, jobs } = history;
  const stored = new Set([...jobs.values()].flatMap((job) => [...successfulCalls(job).values()]));
  for (const [number, call] of calls.entries()) {
    if (!call.claim) continue;
    const step = `${call.node} of ${history.nameOf(call.run.job)}`;
    if (stored.has(number) && call.claim.verdict === "refused") yield `${step} has a result that was refused`;
    const isTaken = stored.has(number) || call.claim.verdict === "taken";
    if (isTaken && calls.slice(number + 1).some((later) => isSameStep(call, later)))
      yield `${step} took the result of a claim that was not its last`;
  }
}

function costOf({ needs }: { needs: Need[] }, { name, key }: Need): number {
  return needs.find((need) => need.name === name && need.key === key)?.cost ?? 0;
}

const sumOf = (holders: { needs: Need[] }[], need: Need): number =>
  holders.reduce((sum, holder) => sum + costOf(holder, need), 0);

/** The calls that are under way fit each concurrency, and the starts that are stored fit each rate. */
export function* stepLimitsHold(history: History): Iterable<string> {
  for (const [index, call] of history.calls.entries()) {
    const running = history.calls
      .slice(0, index)
      .filter((each) => (each.claim ? holdsLease(each, call) : (each.endTick ?? Infinity) > call.tick));
    // A claim can be read long after it was made, so only one that a heartbeat proves alive counts.
    if (call.claim?.contacts.length === 0) continue;
    for (const need of call.needs)
      if (sumOf([...running, call], need) > (STEP_LIMITS[need.name]?.concurrency ?? Infinity))
        yield `${call.node} of ${history.nameOf(call.run.job)} ran beyond the concurrency of ${need.name}`;
  }
  for (const [index, { needs, at, clockSteps }] of history.ticketStarts.entries()) {
    for (const need of needs) {
      const { limit = Infinity, perMs = 0 } = STEP_LIMITS[need.name]?.rateLimit ?? {};
      const inWindow = history.ticketStarts
        .slice(0, index + 1)
        .filter((start) => start.clockSteps === clockSteps && start.at >= at - perMs);
      if (sumOf(inWindow, need) > limit) yield `a step started beyond the rate of ${need.name}`;
    }
  }
}

/** Once every job has ended and time has passed, no ticket is left. */
export function* ticketsAreCleared(history: History): Iterable<string> {
  for (const { jobId, name, state } of history.ticketsLeft)
    yield `the ticket of ${name} of ${history.nameOf(jobId)} stays ${state}`;
}
