// The moves of one ticket that several rules share: its making, its start, and the end of a remote attempt.
import { encodeWorkerData, type WorkerData } from "../../model/event.js";
import {
  type Ticket,
  type TicketRequest,
  type TicketValues,
  taskIdOf,
  ticketIdOf,
} from "../../model/ticket.js";
import type { Encoded } from "../../model/value.js";
import { observeRemoteEnd, traceparentBelow } from "../telemetry.js";
import type { TrackedJob } from "../tracked-job.js";
import type { Allowances } from "./allowances.js";
import type { Desk } from "./desk.js";

/** For so long a result that is on its way to another node is remembered, and permits wait for their job to take them. */
export const LINGER_MS = 60_000;

const MAX_TURN_LEAD = 10_000_000;
let lastTurn = 0;

/** Makes a job's ticket, and puts it in line. */
export function issue(desk: Desk, job: TrackedJob, request: TicketRequest, values?: TicketValues): Ticket {
  const { commit } = desk;
  const { row } = job;
  const { step, name, attempt, needs, remote } = request;
  // The clock may be set back, or be a test's.
  const time = commit.now * 1000;
  lastTurn = lastTurn >= time && lastTurn < time + MAX_TURN_LEAD ? lastTurn + 1 : time;
  const id = ticketIdOf(row.id, step, attempt);
  const ticket: Ticket = {
    step,
    name,
    attempt,
    needs,
    remote,
    id,
    jobId: row.id,
    priority: row.priority,
    turn: lastTurn,
    state: "waiting",
    place: null,
    dueAt: null,
    size: (values?.input?.length ?? 0) + (values?.checkpoint?.length ?? 0),
    traceparent: remote && traceparentBelow(commit, row, id),
  };
  desk.save(ticket, values);
  desk.move(ticket, "waiting");
  return ticket;
}

/** Starts a ticket whose permits have room. From now on it counts against its rate limits. */
export function start(desk: Desk, allowances: Allowances, ticket: Ticket, dueAt: number | null): void {
  if (ticket.state === "granted") desk.giveBack(ticket);
  for (const need of ticket.needs) {
    const rate = allowances.limit(need.name)?.rateLimit;
    desk.addPermit(need, "active", { ticket: ticket.id });
    // One millisecond more, so that even a window that includes both its ends keeps to the limit.
    if (rate) desk.addPermit(need, "start", { expiresAt: desk.commit.now + rate.perMs + 1 });
  }
  desk.move(ticket, "started", dueAt);
}

/** Pauses the rate limits and the keys that a ticket names. */
export function holdBack(desk: Desk, allowances: Allowances, { needs }: Ticket, ms: number): void {
  for (const need of needs) {
    if (need.key !== undefined || allowances.limit(need.name)?.rateLimit)
      desk.addPermit(need, "pause", { expiresAt: desk.commit.now + ms });
  }
}

/** Tells a job how an attempt at its remote task has ended. `checkpoint` is JSON, for the next attempt. */
export function sendOutcome(
  desk: Desk,
  ticket: Ticket,
  end: { result: Encoded } | { error: Encoded },
  checkpoint?: string,
): void {
  const { commit } = desk;
  const { jobId, step, name, attempt, claim } = ticket;
  const hasSucceeded = "result" in end;
  const fields: WorkerData = {
    id: claim && taskIdOf(ticket),
    name,
    attempt,
    state: hasSucceeded ? "succeeded" : "failed",
    worker: claim?.worker ?? null,
    durationMs: Math.max(commit.now - (claim?.at ?? commit.now), 0),
  };
  const data = encodeWorkerData(fields, hasSucceeded ? end.result : end.error, checkpoint);
  commit.sendToJob(jobId, { kind: "worker", step, hasSucceeded, data });
  observeRemoteEnd(commit, ticket, end);
}

/** Tells a job that the chunks of a claim which has come to nothing are void. */
export function voidChunks({ commit }: Desk, { jobId, step, name, claim }: Ticket): void {
  if (claim?.chunks) commit.sendToJob(jobId, { kind: "heartbeat", step, name, isVoid: true });
}

/** Takes a task from its worker. Its permits last until the worker is told, or its lease ends. */
export function revoke(desk: Desk, ticket: Ticket, reason: NonNullable<Ticket["revokedAs"]>): void {
  if (reason === "cancelled") observeRemoteEnd(desk.commit, ticket, reason);
  ticket.revokedAs = reason;
  desk.move(ticket, "revoked", ticket.claim?.leaseEndsAt ?? desk.commit.now);
}

/** Puts a task back in line, as the same attempt, for a claim that is no fault of its worker. */
export function requeue(desk: Desk, ticket: Ticket): void {
  voidChunks(desk, ticket);
  desk.giveBack(ticket);
  ticket.claim = undefined;
  desk.move(ticket, ticket.isPaused ? "paused" : "waiting");
}
