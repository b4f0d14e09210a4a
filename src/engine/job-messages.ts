// Delivers job messages: at once to a job that this node can write to, and through the stored inbox to the rest.

import { CancelledError } from "../model/errors.js";
import type { MergedData } from "../model/event.js";
import { isFinal, type JobRow } from "../model/job.js";
import { limits } from "../model/limits.js";
import type { DataMessage, JobMessage } from "../model/messages/job.js";
import { streamStepOf } from "../model/stream.js";
import { mayAwaitSignal, type Wait } from "../model/wait.js";
import { lookForCode } from "./cluster/peers.js";
import type { Commit, PendingMessage } from "./commit.js";
import { closeStep } from "./streams/append.js";
import { askAgain, takeHeartbeat } from "./tickets/deliver.js";
import type { TrackedJob } from "./tracked-job.js";
import { enqueue, fail, failIfFull, pause } from "./transitions.js";

function cancel(commit: Commit, job: TrackedJob): void {
  const { row, run } = job;
  if (row.startedAt === null || !commit.deps.types.anyNodeHasCodeFor(row)) {
    fail(commit, job, new CancelledError());
    return;
  }
  if (row.request === "cancel") return;
  // It has to run once more, for its `finally` blocks and its `onError`.
  row.request = "cancel";
  commit.syncTickets(job);
  commit.touch(job);
  if (run) {
    commit.node.runs.countMessage(run);
    commit.sendToRun(run, { kind: "cancel", run: run.number });
  }
  if (row.state === "waiting" || row.state === "paused") enqueue(commit, job);
}

function requestPause(commit: Commit, job: TrackedJob): void {
  const { row, run } = job;
  if (row.request !== null || (row.state === "paused" && row.queue === null)) return;
  if (row.state === "running" && run) {
    row.request = "pause";
    commit.touch(job);
    commit.halt(run);
  } else if (!failIfFull(commit, job)) pause(commit, job);
}

function resume(commit: Commit, job: TrackedJob): void {
  if (job.row.state === "paused") enqueue(commit, job);
  else if (job.row.request === "pause") {
    // It will still halt, and then be queued like any job that was interrupted.
    job.row.request = null;
    commit.touch(job);
  }
}

/** Whether `runNow` may have a wait to end. Only a waiting job's row says if one of its tasks is in a back-off. */
export function mayBeDelayed({ startedAt, options, state, waitingFor }: JobRow, now: number): boolean {
  if (startedAt === null) return (options?.runAt ?? 0) > now;
  if (state !== "waiting") return true;
  const waits: Wait[] = JSON.parse(waitingFor ?? "[]");
  return waits.some(({ kind }) => kind === "retry");
}

/** Ends the job's wait for its start time, or for the next attempts at its tasks. */
function runNow(commit: Commit, job: TrackedJob): void {
  const { row, run } = job;
  if (!mayBeDelayed(row, commit.now)) return;
  if (row.startedAt === null) {
    row.options = { ...row.options, runAt: commit.now };
    commit.touch(job);
    if (row.state === "scheduled") enqueue(commit, job);
    return;
  }
  if (failIfFull(commit, job)) return;
  // A replay ends the back-offs that are stored before this event.
  commit.append(job, "runNow", "{}");
  if (run) {
    commit.node.runs.countMessage(run);
    commit.sendToRun(run, { kind: "runNow", run: run.number });
  }
  if (row.state === "waiting") enqueue(commit, job);
}

function noteMerge(commit: Commit, job: TrackedJob, { reason }: MergedData): void {
  const { row } = job;
  const merges = (row.options?.merges ?? 0) + 1;
  if (merges > limits.mergedEvents || row.lastSeq >= limits.eventsPerJob - 1) return;
  row.options = { ...row.options, merges };
  commit.touch(job);
  commit.append(job, "merged", JSON.stringify({ reason } satisfies MergedData));
}

function unblock(commit: Commit, job: TrackedJob): void {
  const { row } = job;
  if (row.options?.behind === undefined) return;
  row.options = { ...row.options, behind: undefined };
  commit.touch(job);
  if (row.state === "scheduled") enqueue(commit, job);
}

/** Whether a waiting job may have been waiting for the message. */
function mayEndWait(message: DataMessage, { waitingFor }: JobRow): boolean {
  switch (message.kind) {
    case "child":
    case "worker":
      return true;
    case "signal":
      return mayAwaitSignal(JSON.parse(waitingFor ?? "[]"), message.name);
  }
}

function appendMessage(commit: Commit, job: TrackedJob, message: DataMessage): void {
  const { row, run } = job;
  const at = Math.min(message.sentAt ?? Infinity, commit.now);
  if (failIfFull(commit, job)) return;
  const step = message.kind === "worker" ? message.step : "";
  commit.append(job, message.kind, message.data, step, at);
  if (message.kind === "worker" && row.stream)
    closeStep(commit, job, streamStepOf(step), message.hasSucceeded);
  if (run) {
    const event = { event: message.kind, seq: row.lastSeq, at, step, data: message.data };
    commit.node.runs.countMessage(run);
    commit.sendToRun(run, { kind: "jobMessage", run: run.number, event });
  }
  if (row.state === "waiting" && mayEndWait(message, row)) enqueue(commit, job);
}

function deliver(commit: Commit, job: TrackedJob, message: JobMessage): void {
  switch (message.kind) {
    case "cancel":
      cancel(commit, job);
      break;
    case "pause":
      requestPause(commit, job);
      break;
    case "resume":
      resume(commit, job);
      break;
    case "runNow":
      runNow(commit, job);
      break;
    case "merged":
      noteMerge(commit, job, message);
      break;
    case "unblock":
      unblock(commit, job);
      break;
    case "heartbeat":
      takeHeartbeat(commit, job, message);
      break;
    case "permits":
      askAgain(commit, job, message.step);
      break;
    case "signal":
    case "child":
    case "worker":
      appendMessage(commit, job, message);
      break;
    default:
      message satisfies never;
  }
}

/** Delivers all that the stored inbox has for these jobs, a bounded amount at a time. */
async function deliverStored(commit: Commit, jobs: Map<string, TrackedJob>): Promise<void> {
  const ids = [...jobs.keys()];
  while (ids.length > 0) {
    const entries = await commit.tx.takeInbox(ids);
    if (entries.length === 0) return;
    for (const { jobId, message } of entries) {
      const job = jobs.get(jobId);
      if (job && !isFinal(job.row.state)) deliver(commit, job, message);
    }
    await commit.keepBounded();
  }
}

/**
 * Delivers the stored messages of the jobs `ids`, and then `pending`, so that each job gets its messages in order.
 * Gives the number of jobs that it could lock.
 */
export async function deliverTo(
  commit: Commit,
  ids: string[],
  pending: PendingMessage[] = [],
): Promise<number> {
  const locked = new Map((await commit.lockJobs(ids)).map((job) => [job.row.id, job]));
  // A job that no node has code for is cancelled without its clean-up.
  if (commit.tx.cluster)
    await lookForCode(
      commit,
      [...locked.values()].map(({ row }) => row),
    );
  await deliverStored(commit, locked);

  const unlocked = pending.filter(({ jobId }) => !locked.has(jobId));
  const toPin = unlocked.filter(({ onBusy }) => onBusy).map(({ jobId }) => jobId);
  const pinned = new Set(toPin.length > 0 ? await commit.tx.pinJobs(toPin) : []);
  const rows = await commit.readJobs([...new Set(unlocked.map(({ jobId }) => jobId))]);
  const elsewhere = new Map(rows.map((row) => [row.id, row]));

  for (const { jobId, message, onArrival, onBusy } of pending) {
    const job = locked.get(jobId);
    const row = job?.row ?? elsewhere.get(jobId);
    const isLive = row !== undefined && !isFinal(row.state);
    if (onBusy && isLive && !job && !pinned.has(jobId)) onBusy();
    else if (onArrival?.(row) === false || !isLive) continue;
    else if (job) deliver(commit, job, message);
    else {
      commit.changes.inbox.push({ jobId, message: { ...message, sentAt: commit.now } });
      commit.hints.add("letters");
    }
  }
  return locked.size;
}

/**
 * Delivers the commit's messages until none is left. One can cause another: a child's end is sent to its parent, and a
 * failed parent cancels its children.
 */
export async function deliverJobMessages(commit: Commit): Promise<void> {
  while (commit.jobMessages.length > 0 || commit.failedParents.length > 0) {
    if (commit.failedParents.length > 0) {
      const query = { liveChildrenOf: commit.failedParents.splice(0) };
      for (const jobId of await commit.tx.findJobs(query, Number.MAX_SAFE_INTEGER)) {
        commit.sendToJob(jobId, { kind: "cancel" });
      }
    }
    const pending = commit.jobMessages.splice(0);
    if (pending.length > 0) await deliverTo(commit, [...new Set(pending.map(({ jobId }) => jobId))], pending);
  }
}
