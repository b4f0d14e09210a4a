// Applies the reports of coroutine threads to their jobs.

import { CancelledError } from "../model/errors.js";
import { encodeWaitingData } from "../model/event.js";
import type { JournalEntry, RunnerToEngine } from "../model/messages/runner.js";
import { ticketIdOf } from "../model/ticket.js";
import { admit } from "./admission.js";
import { clearSuspicion, failCulprit, markSuspect } from "./blame.js";
import { takeCall } from "./calls.js";
import type { Commit } from "./commit.js";
import type { CommitInput } from "./commit-input.js";
import { renewAllowances } from "./flow/spawn-room.js";
import { keepOrUnload } from "./idle-runs.js";
import type { RunHandle, RunnerThread } from "./runs.js";
import { appendChunks, closeStep } from "./streams/append.js";
import { observeDuration } from "./telemetry.js";
import type { TrackedJob } from "./tracked-job.js";
import { fail, failIfFull, finish, interrupt, pause, setWaits, unload } from "./transitions.js";

function markTicketed(commit: Commit, job: TrackedJob): void {
  if (job.row.options?.hasTickets) return;
  job.row.options = { ...job.row.options, hasTickets: true };
  commit.touch(job);
}

function record(commit: Commit, job: TrackedJob, entry: JournalEntry): void {
  const { event, step, data, task, stream, remote, permits, spawn } = entry;
  if (failIfFull(commit, job)) return;
  commit.append(job, event, data, step);
  if (stream) closeStep(commit, job, stream.step, stream.isKept);
  if (remote) {
    markTicketed(commit, job);
    commit.ticketWork.remote.push({ job, request: remote });
  }
  if (permits)
    commit.ticketWork.ended.push({
      id: ticketIdOf(job.row.id, step, permits.attempt),
      holdBackMs: permits.holdBackMs,
    });
  if (event === "progress") job.row.progress = data;
  if (task) {
    commit.count(task.willRetry ? "retries" : "steps");
    if (!task.willRetry) commit.tally.of(job.row.type).steps++;
    commit.deps.meters.durations.step.record(task.durationMs);
    observeDuration(commit, job.row.type, "attempt", task.durationMs);
  }
  if (spawn?.retryOf) commit.childRetries.push({ parent: job.row, job: spawn.job, retryOf: spawn.retryOf });
  else if (spawn) admit(commit, spawn.job, { kind: spawn.isChild ? "child" : "spawn", parent: job.row });
}

/** Stores an event that counts against no limit. */
function recordFree(commit: Commit, job: TrackedJob, { event, data }: JournalEntry): void {
  const { row } = job;
  const { count = 0, length = 0 } = row.options?.freeEvents ?? {};
  const { size } = row;
  commit.append(job, event, data);
  row.options = { ...row.options, freeEvents: { count: count + 1, length: length + row.size - size } };
  commit.touch(job);
}

function wait(
  commit: Commit,
  run: RunHandle,
  { received, wakeAt, waits }: RunnerToEngine & { kind: "waiting" },
): void {
  const { job } = run;
  if (run.isHalting) interrupt(commit, job);
  else if (received < run.messagesSent) commit.sendToRun(run, { kind: "wake", run: run.number });
  else if (!failIfFull(commit, job)) {
    commit.move(job, "waiting");
    setWaits(commit, job, waits, wakeAt);
    if (job.row.request === "cancel") commit.syncTickets(job);
    commit.append(job, "waiting", encodeWaitingData(job.row.waitingFor));
    if (waits.some(({ kind }) => kind === "capacity")) {
      // Its steps ask for room again when it is replayed.
      unload(commit, job);
      job.row.queue = "spawning";
      commit.node.wake("spawners", commit.now + 1);
    } else keepOrUnload(commit, run, waits);
  }
}

function takeReport(commit: Commit, run: RunHandle, report: Exclude<RunnerToEngine, { kind: "call" }>): void {
  const { job } = run;
  switch (report.kind) {
    case "record":
      // An event with no step, such as a task's progress, proves nothing: every replay would send it again.
      if (report.step !== "") clearSuspicion(commit, run);
      if (report.event === "began" && report.step === "") recordFree(commit, job, report);
      else record(commit, job, report);
      break;
    case "chunks":
      appendChunks(commit, job, report);
      break;
    case "resetChunks":
      closeStep(commit, job, report.step, false);
      break;
    case "askPermits":
      markTicketed(commit, job);
      commit.ticketWork.asks.push({ run, request: report });
      break;
    case "dropTicket":
      commit.ticketWork.ended.push({ id: ticketIdOf(job.row.id, report.step, report.attempt) });
      break;
    case "cancelChild":
      commit.sendToJob(report.child, { kind: "cancel" });
      break;
    case "waiting":
      clearSuspicion(commit, run);
      wait(commit, run, report);
      break;
    case "halted":
      interrupt(commit, job);
      break;
    case "uncaughtError":
      if (report.error === undefined) markSuspect(commit, job);
      else failCulprit(commit, job, report.error);
      break;
    case "codeChanged":
      // The replay cannot reach its clean-up, and a cancel must not wait for a deploy.
      if (job.row.request === "cancel") fail(commit, job, new CancelledError());
      else {
        pause(commit, job, report.wait);
        job.row.queue = "changed";
      }
      break;
    case "ended":
      // Its thread has dropped it already, so no `drop` need be sent.
      commit.node.runs.remove(run);
      finish(commit, job, report);
      break;
    default:
      report satisfies never;
  }
}

/** Applies the reports in order. One whose run has been unloaded is ignored. */
export async function takeReports(commit: Commit, reports: RunnerToEngine[]): Promise<void> {
  const spawning = new Set<RunnerThread>();
  for (const report of reports) {
    const run = commit.node.runs.byNumber(report.run);
    if (!run) continue;
    if (report.kind === "call" || (report.kind === "record" && report.spawn)) spawning.add(run.thread);
    if (report.kind === "call") await takeCall(commit, run, report);
    else takeReport(commit, run, report);
  }
  if (spawning.size > 0) await renewAllowances(commit, spawning);
}

/** Gives the ids of the jobs that these reports and lost threads may end. */
export function jobsThatMayEnd({ node }: Commit, { reports, lostThreads }: CommitInput): string[] {
  const leaving = reports.filter(
    ({ kind }) => kind === "ended" || kind === "codeChanged" || kind === "uncaughtError",
  );
  const runs = leaving.flatMap(({ run }) => node.runs.byNumber(run) ?? []);
  for (const { thread } of lostThreads) runs.push(...node.runs.all().filter((run) => run.thread === thread));
  return runs.map(({ job }) => job.row.id);
}
