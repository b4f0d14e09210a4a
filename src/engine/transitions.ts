// The transitions of a job from one state to another. Its creation is in admission.ts, and its start in flow/start.ts.

import { CancelledError, StepwellError } from "../model/errors.js";
import { encodeWaitingData } from "../model/event.js";
import { fingerprintOf, summarizeError } from "../model/failure.js";
import { formatBytes, limits } from "../model/limits.js";
import type { Ending } from "../model/messages/runner.js";
import { encodeError } from "../model/stored-error.js";
import { formatInstant } from "../model/time.js";
import { encodeAfter, encodeAround } from "../model/value.js";
import type { Wait } from "../model/wait.js";
import type { Commit } from "./commit.js";
import { resetOpenSteps } from "./streams/append.js";
import { observeEnd } from "./telemetry.js";
import type { TrackedJob } from "./tracked-job.js";

/** The bounds on how often a job looks whether the one that it waits for has ended. A follower is told, as a rule. */
const MIN_POLL_MS = 100;
const MIN_FOLLOWER_POLL_MS = 1000;
const MAX_POLL_MS = 60_000;

/** Makes the job ready to run. One that has not started may first have to wait: for its `runAt`, a job or a deploy. */
export function enqueue(commit: Commit, job: TrackedJob): void {
  const { row } = job;
  if (row.state === "paused") commit.syncTickets(job);
  if (row.options === null || row.startedAt !== null) {
    makeReady(commit, job);
    return;
  }
  const { runAt, awaitedJob, behind, streamCopy, awaitsVersion } = row.options;
  if (awaitedJob !== undefined) {
    const message = "The end of the job that it is to continue.";
    pollFor(commit, job, { kind: "child", message, job: awaitedJob }, MIN_POLL_MS);
  } else if (streamCopy) {
    commit.move(job, "scheduled");
    setWaits(
      commit,
      job,
      [{ kind: "stream", message: "A copy of the chunks that it keeps.", job: streamCopy.job }],
      commit.now,
    );
  } else if (behind !== undefined) {
    const message = "The end of the job that holds its unique key.";
    pollFor(commit, job, { kind: "unique", message, job: behind }, MIN_FOLLOWER_POLL_MS);
  } else if (runAt !== undefined && runAt > commit.now) {
    const until = formatInstant(runAt);
    commit.move(job, "scheduled");
    setWaits(commit, job, [{ kind: "runAt", message: `Its start time, ${until}.`, until }], runAt);
  } else if (awaitsVersion) takeVersion(commit, job);
  else makeReady(commit, job);
}

/** Has the job wait for another, and look whether that has ended: soon at first, and then ever less often. */
function pollFor(commit: Commit, job: TrackedJob, wait: Wait, minMs: number): void {
  // The age is negative if the clock has been set back.
  const pollMs = Math.min(Math.max(Math.abs(commit.now - job.row.createdAt) / 4, minMs), MAX_POLL_MS);
  commit.move(job, "scheduled");
  setWaits(commit, job, [wait], commit.now + Math.round(pollMs));
}

function makeReady(commit: Commit, job: TrackedJob): void {
  commit.move(job, "queued");
  commit.ready.add(job);
}

/** Gives the job its type's current version, or if there is none leaves it for the next deploy. */
function takeVersion(commit: Commit, job: TrackedJob): void {
  const { row } = job;
  const version = commit.deps.types.versionForNewJobs(row.type);
  if (version === undefined) {
    commit.move(job, "queued");
    row.queue = "changed";
    return;
  }
  row.version = version;
  row.options = { ...row.options, awaitsVersion: undefined };
  makeReady(commit, job);
}

/** Sets what the job waits for, and when to wake it. Call it after `commit.move`, which clears both. */
export function setWaits(commit: Commit, job: TrackedJob, waits: Wait[], wakeAt: number | null = null): void {
  job.row.waitingFor = JSON.stringify(waits);
  job.row.wakeAt = wakeAt;
  if (wakeAt !== null) commit.node.wake("wakeups", wakeAt);
}

/** Drops the job from memory, and gives up its ownership. The caller sets its state. */
export function unload(commit: Commit, job: TrackedJob): void {
  if (job.run) {
    commit.sendToRun(job.run, { kind: "drop", run: job.run.number });
    commit.node.runs.remove(job.run);
  }
  if (job.row.stream) resetOpenSteps(commit, job, "open");
  job.row.owner = null;
  commit.touch(job);
}

/** Takes a job off its thread in mid-run, to be replayed later, here or elsewhere. No attempt is used up. */
export function interrupt(commit: Commit, job: TrackedJob): void {
  unload(commit, job);
  commit.syncTickets(job, true);
  if (job.row.state !== "running") return;
  if (job.row.request === "pause") pause(commit, job);
  else if (job.row.suspicion?.company === undefined) enqueue(commit, job);
  else {
    // It stays `running`, and so keeps its place under its type's `concurrency`.
    job.row.queue = "suspect";
    setWaits(commit, job, [QUARANTINE]);
    commit.node.wake("quarantine");
  }
}

const QUARANTINE: Wait = {
  kind: "quarantine",
  message: "Its turn to run apart from other jobs, because a thread or process failed while it ran.",
};

const PAUSED: Wait = { kind: "resume", message: "It was paused; resume it to let it go on." };

/** Unloads the job and pauses it, with `wait` as the reason. */
export function pause(commit: Commit, job: TrackedJob, wait: Wait = PAUSED): void {
  unload(commit, job);
  commit.syncTickets(job);
  job.row.request = null;
  // It will come back through the ordinary queue, not through quarantine.
  delete job.row.suspicion?.company;
  commit.move(job, "paused");
  setWaits(commit, job, [wait]);
  commit.append(job, "paused", encodeWaitingData(job.row.waitingFor));
}

/** Ends the job: stores its outcome and webhook, notifies its parent, and unless it succeeded cancels its children. */
export function finish(commit: Commit, job: TrackedJob, { state, outcome, step }: Ending): void {
  const { row } = job;
  const field = state === "succeeded" ? "output" : "error";
  unload(commit, job);
  commit.syncTickets(job);
  if (row.stream) resetOpenSteps(commit, job, "openRemote");
  // Otherwise a retry may yet take those results.
  if (row.stream && state === "succeeded") resetOpenSteps(commit, job, "untaken");
  commit.move(job, state);
  row.request = null;
  row.suspicion = null;
  row.outcome = outcome;
  row.finishedAt = commit.now;
  if (state === "failed") row.fingerprint = fingerprintOf(row.type, summarizeError(outcome));
  commit.append(job, state, encodeAfter("", field, outcome), step);
  commit.count(state);
  observeEnd(commit, row, state, outcome);
  const sums = commit.tally.of(row.type);
  sums[state]++;
  if (row.options?.webhook && commit.deps.settings.webhooks) commit.endedWithWebhook.push(job);

  if (row.parentId !== null) {
    const data = encodeAround({ id: row.id, state }, field, outcome);
    commit.sendToJob(row.parentId, { kind: "child", data });
  } else if (state === "failed") commit.failedRoots.push({ row, error: outcome });
  if (row.startedAt === null) return;
  commit.deps.meters.durations.job.record(commit.now - row.startedAt);
  sums.timed++;
  sums.jobMs += Math.max(commit.now - row.startedAt, 0);
  if (state !== "succeeded") commit.failedParents.push(row.id);
}

/** Ends a job without running any more of its code. */
export function fail(commit: Commit, job: TrackedJob, error: Error): void {
  // The stack would only show the engine's internals.
  error.stack = undefined;
  const state = error instanceof CancelledError ? "cancelled" : "failed";
  finish(commit, job, { state, outcome: encodeError(error) });
}

/** Fails a job that has no room for another event but its last one, and says whether it did. */
export function failIfFull(commit: Commit, job: TrackedJob): boolean {
  const free = job.row.options?.freeEvents;
  const isTooLarge = job.row.size - (free?.length ?? 0) > limits.jobSize;
  if (job.row.lastSeq - (free?.count ?? 0) < limits.eventsPerJob - 1 && !isTooLarge) return false;
  const message = isTooLarge
    ? `The job's events have passed the limit of ${formatBytes(limits.jobSize)}. ` +
      "Hand the rest of its work to a new job with job.spawn, or keep large results elsewhere."
    : `The job has reached the limit of ${limits.eventsPerJob} events. ` +
      "Hand the rest of its work to a new job with job.spawn, or report progress less often.";
  fail(commit, job, new StepwellError("too_many_events", message));
  return true;
}
