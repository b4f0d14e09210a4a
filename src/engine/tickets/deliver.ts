// Delivers the job messages that tickets send, other than an attempt's outcome.
import type { JobMessage } from "../../model/messages/job.js";
import { streamStepOf } from "../../model/stream.js";
import type { Commit } from "../commit.js";
import { appendChunks, closeStep } from "../streams/append.js";
import type { TrackedJob } from "../tracked-job.js";
import { enqueue, failIfFull } from "../transitions.js";

/** Stores what a worker has sent about its task. The job need not run for that. */
export function takeHeartbeat(
  commit: Commit,
  job: TrackedJob,
  message: JobMessage & { kind: "heartbeat" },
): void {
  const { name, progress, chunks = [], isVoid } = message;
  const step = streamStepOf(message.step);
  if (isVoid) closeStep(commit, job, step, false);
  const bytes = chunks.reduce((sum, chunk) => sum + Buffer.byteLength(chunk), 0);
  if (chunks.length > 0) appendChunks(commit, job, { step, name, chunks, bytes }, true);
  if (progress === undefined || progress === job.row.progress || failIfFull(commit, job)) return;
  commit.append(job, "progress", progress);
  job.row.progress = progress;
}

/** Has a step that waits for permits ask again. If its job is not in memory, the replay does that. */
export function askAgain(commit: Commit, job: TrackedJob, step: string): void {
  const { run, row } = job;
  if (run) {
    commit.node.runs.countMessage(run);
    commit.sendToRun(run, { kind: "permits", run: run.number, step, answer: "askAgain" });
  }
  if (!commit.deps.types.anyNodeHasCodeFor(row)) commit.syncTickets(job);
  if (row.state === "waiting") enqueue(commit, job);
}
