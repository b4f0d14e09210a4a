// A ticket stands for one attempt at a task that cannot simply start: it needs permits, or a worker. It is stored beside
// its job, so that it holds across restarts and nodes while the job is out of memory.
import type { Need } from "./step-limits.js";
import { hashOfStep } from "./stream.js";
import type { Encoded } from "./value.js";

/**
 * - `waiting`: it is in its group's line. A group has the tickets with one queue and the same limits.
 * - `held`: a key of its has no room, so it stands aside and holds up no other key.
 * - `paused`: its job is paused or is being cancelled.
 * - `granted`: its permits are set aside, until its job runs and takes them.
 * - `started`: it runs, in its job or on a worker.
 * - `revoked`: its worker is yet to learn that it is no longer wanted. It keeps its permits until then.
 * - `done`: its result is on its way to its job. It is kept so that the worker may repeat itself.
 */
export type TicketState = "waiting" | "held" | "paused" | "granted" | "started" | "revoked" | "done";

/** What a step asks for. */
export interface TicketRequest {
  /** The step's id. */
  step: string;
  name: string;
  attempt: number;
  needs: Need[];
  /** Set for a remote task. */
  remote?: RemoteTerms;
}

export interface RemoteTerms {
  queue: string;
  /** The task's idempotency key. */
  key: string;
  leaseMs: number;
  timeoutMs?: number;
  /** For so long at most, a worker's `retryAfter` holds the limits back. */
  maxDelayMs: number;
}

/** A worker's hold on a ticket. */
export interface Claim {
  /** Part of the task's id, so that no earlier claim is taken for this one. */
  nonce: string;
  worker: string | null;
  at: number;
  /** When the worker was last heard from, and by which node. */
  contactAt: number;
  node: string;
  leaseEndsAt: number;
  /** How many chunks it has written. */
  chunks: number;
  /** Set if it uses up no attempt by running out: the service was away, or its worker has postponed the task. */
  isExcused?: true;
}

/** It is stored as JSON. */
export interface Ticket extends TicketRequest {
  id: string;
  jobId: string;
  priority: number;
  /** Its position within its priority: about the time of its making, in microseconds. */
  turn: number;
  state: TicketState;
  /** The line that it stands in, while it is `waiting` or `held`: see engine/tickets/places.ts. */
  place: string | null;
  /** When something is to happen to it, such as the end of its lease. */
  dueAt: number | null;
  /** The length of its input and checkpoint. */
  size: number;
  traceparent?: string;
  /** Set once its key has let it go on, which puts it ahead of those that the key still holds. */
  isReleased?: true;
  /** The limits that had no room each time that it was first in line. Once there is none, it reserves all of them. */
  blockers?: string[];
  /** Set if its job was paused while a worker had it. */
  isPaused?: true;
  claim?: Claim;
  /** Set if it is `done`. */
  hasSucceeded?: boolean;
  /** What its worker is to be told, if it is `revoked`. */
  revokedAs?: "cancelled" | "lease_lost";
}

/** The values of a remote task, which are JSON. They are read only to hand it out. */
export interface TicketValues {
  input?: string;
  checkpoint?: string;
}

/** Gives the id of an attempt's ticket. Those of one job share a prefix. */
export const ticketIdOf = (jobId: string, step: string, attempt: number): string =>
  `${jobId}.${hashOfStep(step)}.${attempt}`;

/** Gives the id by which a worker knows a ticket that it has claimed. */
export const taskIdOf = ({ id, claim }: Ticket): string => `${id}.${claim?.nonce}`;

/** Matches a task's id, and captures those of its ticket and its job. */
export const TASK_ID =
  /^(([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\.[0-9a-f]{20}\.\d{1,10})\.[0-9a-f]{16}$/;

/** A worker's word about a task that it has claimed. Its values have been checked. */
export interface WorkerReport {
  /** The task's id. */
  id: string;
  /** Set if its token is good only for these queues. */
  queues?: string[];
  progress?: string;
  checkpoint?: string;
  /** JSON of each. */
  chunks?: string[];
  chunksFrom?: number;
  /** For a heartbeat: unless it hears more, the task goes back in line after so long, as the same attempt. */
  returnAfterMs?: number;
  /** With none, it is a heartbeat. `unclaimed` is for a task that never reached its worker, or that it hands back. */
  end?: { result: Encoded } | { error: Encoded; retryAfterMs?: number } | "unclaimed";
}

/** Workers that wait for tasks of one queue, in the order in which they are served. */
export interface ClaimRequest {
  queue: string;
  takers: { worker: string | null; count: number }[];
}

/** A task as it is handed out. */
export interface ClaimedTask {
  id: string;
  /** JSON of the `RemoteTask` in wire.ts. */
  json: string;
}

export interface WorkerOnQueue {
  queue: string;
  worker: string | null;
}

/** For each queue, the names of the workers that were heard from lately. */
export type WorkerNames = Record<string, string[]>;

/** Gives the JSON of a ticket that has been claimed, as its worker gets it. */
export function taskJson(ticket: Ticket, { input = "null", checkpoint = "null" }: TicketValues): string {
  const { jobId: job, name, attempt, remote, traceparent = null } = ticket;
  const fields = {
    id: taskIdOf(ticket),
    job,
    name,
    attempt,
    key: remote?.key,
    leaseMs: remote?.leaseMs,
    traceparent,
  };
  return `${JSON.stringify(fields).slice(0, -1)},"checkpoint":${checkpoint},"input":${input}}`;
}
