// Takes a worker's heartbeat, result or failure.

import { quote, StepwellError } from "../../model/errors.js";
import { parseEvents, type WorkerData } from "../../model/event.js";
import { formatBytes, limits } from "../../model/limits.js";
import type { Command } from "../../model/messages/server.js";
import { type Claim, TASK_ID, type Ticket, taskIdOf, type WorkerReport } from "../../model/ticket.js";
import { jsonOf } from "../../model/value.js";
import { refuse, respond } from "../commands/respond.js";
import type { Allowances } from "./allowances.js";
import { holdBack, LINGER_MS, requeue, sendOutcome } from "./attempts.js";
import { dueAtOf } from "./claims.js";
import type { Desk } from "./desk.js";

const REVOKED = {
  lease_lost: "The task is no longer this worker's: its lease or its time has run out. Stop its work.",
  cancelled: "The task was cancelled. Stop its work.",
};

const revoked = (code: keyof typeof REVOKED): StepwellError => new StepwellError(code, REVOKED[code]);

/** Gives the id of the ticket that a report is about. */
export const ticketIdIn = ({ id }: WorkerReport): string => TASK_ID.exec(id)?.[1] ?? "";

/** For a claim that has no ticket any more: returns if the report repeats the one that ended it, and otherwise throws. */
async function checkRepeat({ commit }: Desk, { id, end, queues }: WorkerReport): Promise<void> {
  const [row] = await commit.readJobs([TASK_ID.exec(id)?.[2] ?? []].flat());
  const isCancelled = row?.state === "cancelled";
  const [journal = ""] = row && (end || (isCancelled && queues)) ? await commit.journals([{ row }]) : [];
  const pending = commit.jobMessages.flatMap(({ message }) =>
    message.kind === "worker" ? message.data : [],
  );
  const stored = journal.includes(id)
    ? [...parseEvents(journal)].filter(({ event }) => event === "worker")
    : [];
  const outcome = [...stored.map(({ data }) => data), ...pending].find((data) =>
    data.startsWith(`{"id":"${id}"`),
  );
  if (outcome && end && isSameEnd(end, outcome)) return;
  throw revoked(isCancelled && (!queues || hasUsed(journal, queues)) ? "cancelled" : "lease_lost");
}

/** Whether the job has had a task on any of the queues. A worker's token must learn nothing of another job. */
function hasUsed(journal: string, queues: string[]): boolean {
  return [...parseEvents(journal)].some(
    ({ event, data }) => event === "began" && queues.includes(JSON.parse(jsonOf(data)).queue),
  );
}

/** An attempt that the service has failed, for its lease or its time, has another message than any of the worker's. */
function isSameEnd(end: NonNullable<WorkerReport["end"]>, outcome: string): boolean {
  const { state, error }: WorkerData = JSON.parse(jsonOf(outcome));
  if (end === "unclaimed") return false;
  return "result" in end ? state === "succeeded" : error?.message === JSON.parse(jsonOf(end.error)).message;
}

/** Gives the chunks that the claim has not written yet. Throws if they would leave a gap, or not fit. */
async function newChunks(
  { commit }: Desk,
  { jobId }: Ticket,
  claim: Claim,
  report: WorkerReport,
): Promise<string[]> {
  const { chunks = [], chunksFrom = claim.chunks } = report;
  if (chunksFrom > claim.chunks) {
    const message = `\`chunksFrom\` is ${chunksFrom}, but this attempt has written ${claim.chunks} chunks. Send the missing ones first.`;
    throw new StepwellError("invalid_request", message);
  }
  const fresh = chunks.slice(claim.chunks - chunksFrom);
  if (fresh.length === 0) return fresh;
  const [row] = await commit.readJobs([jobId]);
  if (
    fresh.reduce((bytes, chunk) => bytes + Buffer.byteLength(chunk), row?.stream?.bytes ?? 0) >
    limits.streamBytes
  )
    throw new StepwellError(
      "too_large",
      `The job's stream would pass the limit of ${formatBytes(limits.streamBytes)}.`,
    );
  return fresh;
}

async function conclude(
  desk: Desk,
  allowances: Allowances,
  ticket: Ticket,
  end: Exclude<WorkerReport["end"], "unclaimed" | undefined>,
): Promise<void> {
  const { commit } = desk;
  const [values] = "error" in end ? await (await desk.store()).values([ticket.id]) : [];
  sendOutcome(desk, ticket, end, values?.checkpoint);
  if ("error" in end && end.retryAfterMs)
    holdBack(desk, allowances, ticket, Math.min(end.retryAfterMs, ticket.remote?.maxDelayMs ?? 0));
  if (!commit.tx.cluster || commit.trackedJob(ticket.jobId)) desk.remove(ticket);
  else {
    desk.giveBack(ticket);
    ticket.hasSucceeded = "result" in end;
    desk.move(ticket, "done", commit.now + LINGER_MS);
  }
}

async function take(desk: Desk, allowances: Allowances, report: WorkerReport): Promise<void> {
  const { commit } = desk;
  const { id, queues, progress, checkpoint, returnAfterMs, end } = report;
  const ticket = desk.get(ticketIdIn(report));
  if (!ticket?.claim || !ticket.remote || taskIdOf(ticket) !== id) return checkRepeat(desk, report);
  const { claim, remote, jobId, step, name } = ticket;
  if (queues && !queues.includes(remote.queue))
    throw new StepwellError("forbidden", `This token is not good for the queue ${quote(remote.queue)}.`);
  if (ticket.state === "done") {
    if (typeof end === "object" && "result" in end === ticket.hasSucceeded) return;
    throw revoked("lease_lost");
  }
  if (ticket.state === "revoked") {
    desk.remove(ticket);
    throw revoked(ticket.revokedAs ?? "lease_lost");
  }
  if (end === "unclaimed") return requeue(desk, ticket);

  const chunks = await newChunks(desk, ticket, claim, report);
  if (progress !== undefined || chunks.length > 0)
    commit.sendToJob(jobId, { kind: "heartbeat", step, name, progress, chunks });
  claim.contactAt = commit.now;
  claim.node = commit.node.id;
  claim.leaseEndsAt = commit.now + (returnAfterMs ?? remote.leaseMs);
  claim.chunks += chunks.length;
  claim.isExcused = returnAfterMs === undefined ? undefined : true;
  ticket.dueAt = dueAtOf(ticket);
  if (checkpoint !== undefined) ticket.size = Math.max(ticket.size, checkpoint.length);
  desk.save(ticket, checkpoint === undefined ? undefined : { checkpoint });
  if (end) await conclude(desk, allowances, ticket, end);
}

/** Applies a report, and responds. A refusal changes nothing, except that a worker which is told has been told. */
export async function takeWorkerReport(
  desk: Desk,
  allowances: Allowances,
  command: Command<"reportOnTask">,
): Promise<void> {
  try {
    const { remote, claim } = desk.get(ticketIdIn(command.report)) ?? {};
    await take(desk, allowances, command.report);
    respond(desk.commit, command, () =>
      remote && claim ? { queue: remote.queue, worker: claim.worker } : null,
    );
  } catch (error) {
    if (!(error instanceof StepwellError)) throw error;
    refuse(desk.commit, command, error);
  }
}
